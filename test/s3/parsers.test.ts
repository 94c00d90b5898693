import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { AccessError } from '../../src/access/errors.ts';
import { enforcePolicy } from '../../src/access/form/policy.ts';
import { parseWireRequest } from '../../src/access/wire-request.ts';
import { RAW, sha256Cid } from '../../src/ipfs/block.ts';
import { readCid } from '../../src/ipfs/cid-spelling.ts';
import { S3Error } from '../../src/s3/errors.ts';
import { OPERATIONS } from '../../src/s3/table.ts';
import { parseCopySource } from '../../src/s3/wire/copy-source.ts';
import { parsePartNumber } from '../../src/s3/wire/integer.ts';
import { continuationToken, readContinuation } from '../../src/s3/wire/list-query.ts';
import { parsePartList } from '../../src/s3/wire/part-list.ts';
import { type PolicyContext, parsePolicy } from '../../src/s3/wire/policy-document.ts';
import { parseCopyRange, parseRange } from '../../src/s3/wire/range.ts';
import { formatTaggingHeader, readTaggingHeader, TAGGING_HEADER } from '../../src/s3/wire/tags.ts';
import { parseTarget } from '../../src/s3/wire/target.ts';
import { parseXml } from '../../src/s3/xml/parse.ts';
import { document, element } from '../../src/s3/xml/write.ts';
import { KEY, now, request, verify } from '../access/signature/fixtures.ts';
import { presign, presignV2, signHeader, signHeaderV2, withHeaders } from '../support/signer.ts';
import { partList } from './harness.ts';

const RUNS = { seed: 1, numRuns: 40 };
const REFUSED = Symbol('refused');

const keys = fc.string({
  unit: fc.oneof(fc.string({ unit: 'grapheme', minLength: 1, maxLength: 1 }), fc.constantFrom(...'<>&"\'%+/?= \r\n\t')),
  minLength: 1,
});
const ranges = fc
  .tuple(fc.nat(5000), fc.integer({ min: 1, max: 5000 }))
  .map(([start, n]) => ({ start, end: start + n }));

/** A refusal that a client can be told. Any other error would be a 500, and fails the test. */
function attempt<T>(parse: () => T) {
  try {
    return parse();
  } catch (error) {
    if (error instanceof S3Error || error instanceof AccessError) return REFUSED;
    throw error;
  }
}

const cutsOf = (text: string) => Array.from({ length: text.length }, (_, end) => text.slice(0, end));

interface Grammar<Value> {
  values: fc.Arbitrary<Value>;
  write(value: Value): string;
  parse(text: string): unknown;
  /** No text of this grammar begins another. */
  isSelfDelimiting?: boolean;
}

function check<Value>(name: string, { values, write, parse, isSelfDelimiting }: Grammar<Value>) {
  test(`${name}: reads what was written, never the same from less, and survives noise`, () => {
    fc.assert(
      fc.property(values, fc.nat(), fc.string({ unit: 'binary-ascii' }), (value, at, noise) => {
        const text = write(value);
        expect(parse(text)).toEqual(value);
        for (const cut of cutsOf(text)) {
          const result = attempt(() => parse(cut));
          if (isSelfDelimiting) expect(result ?? REFUSED).toBe(REFUSED);
          else expect(result).not.toEqual(value);
        }
        attempt(() => parse(text.slice(0, at % text.length) + noise + text.slice(at % text.length)));
      }),
      RUNS,
    );
  });
}

const wire = (url: string) => parseWireRequest({ method: 'GET', url, rawHeaders: ['host', 'h'] });
const refs = fc.record({ bucket: fc.constant('media'), key: keys });
const writeRange = ({ start, end }) => `bytes=${start}-${end - 1}`;

check('a path', {
  values: refs.map((ref) => ({ ...ref, scope: 'object' })),
  write: ({ bucket, key }) => `/${bucket}/${encodeURIComponent(key)}`,
  parse: (text) => parseTarget(wire(text).path),
});
check('a query', {
  values: keys,
  write: (prefix) => `/media?list-type=2&prefix=${encodeURIComponent(prefix)}`,
  parse: (text) => wire(text).query.get('prefix'),
});
check('a copy source', {
  values: refs,
  write: ({ bucket, key }) => `/${bucket}/${encodeURIComponent(key)}`,
  parse: parseCopySource,
});
check('a range', { values: ranges, write: writeRange, parse: (text) => parseRange(text, 20_000) });
check('a copy range', { values: ranges, write: writeRange, parse: (text) => parseCopyRange(text, 20_000) });
check('a part number', { values: fc.integer({ min: 1, max: 10_000 }), write: String, parse: parsePartNumber });
check('a continuation token', {
  values: keys,
  write: (key) => continuationToken(key) ?? '',
  parse: (text) => readContinuation(new Map([['continuation-token', text]])),
});
check('a key in XML', {
  values: keys,
  write: (key) => document('Delete', [element('Key', key)]).toString('latin1'),
  parse: (text) => parseXml(Buffer.from(text, 'latin1'), 'Delete').children[0]?.text,
  isSelfDelimiting: true,
});
check('a list of parts', {
  values: fc
    .uniqueArray(fc.integer({ min: 1, max: 10_000 }), { minLength: 1, maxLength: 3 })
    .map((numbers) =>
      numbers.sort((a, b) => a - b).map((number) => ({ number, etag: `e${number}`, checksum: undefined })),
    ),
  write: (parts) => partList(...parts.map(({ number, etag }): [number, string] => [number, `"${etag}"`])),
  parse: (text) => parsePartList(parseXml(Buffer.from(text), 'CompleteMultipartUpload')),
  isSelfDelimiting: true,
});
check('tags in a header', {
  values: fc
    .record({ key: fc.stringMatching(/^[a-z][\w +=/é]{0,9}$/), value: fc.stringMatching(/^[\w +=/é]{0,9}[a-z]$/) })
    .map((tag) => [tag]),
  write: formatTaggingHeader,
  parse: (text) => readTaggingHeader(new Map([[TAGGING_HEADER, text]])),
});
check('a bucket policy', {
  values: keys,
  write: (Sid) =>
    JSON.stringify({
      Statement: { Sid, Effect: 'Deny', Principal: '*', Action: 's3:*', Resource: 'arn:aws:s3:::media/*' },
    }),
  parse: (text) =>
    JSON.parse(parsePolicy(Buffer.from(text), { bucket: 'media', operations: OPERATIONS } as PolicyContext).text)
      .Statement.Sid,
  isSelfDelimiting: true,
});
check("a form's policy", {
  values: ranges.map(({ start, end }) => [{ min: start, max: end }]),
  write: (sizes) =>
    JSON.stringify({
      expiration: '2030-01-01T00:00:00Z',
      conditions: sizes.map(({ min, max }) => ['content-length-range', min, max]),
    }),
  parse: (text) => enforcePolicy(Buffer.from(text).toString('base64'), new Map(), now),
  isSelfDelimiting: true,
});
describe.each(['*', 'ipfs://*', '/ipfs/*', 'https://gateway.test/ipfs/*'])('%s', (address) => {
  check('a CID', {
    values: fc.uint8Array({ minLength: 32, maxLength: 32 }).map((digest) => sha256Cid(RAW, digest).toString()),
    write: (cid) => address.replace('*', cid),
    parse: (text) => readCid(text)?.toString(),
    isSelfDelimiting: true,
  });
});

test.each([signHeader, signHeaderV2, presign, presignV2])('credentials cut at any offset prove nothing: %o', (sign) => {
  fc.assert(
    fc.property(fc.stringMatching(/^[a-z\d]{1,20}$/), (key) => {
      const signed = sign(request('GET', `/media/${key}`), KEY, { now });
      expect(verify(signed).kind).not.toBe('anonymous');
      const { authorization } = signed.headers;
      const cuts = authorization
        ? cutsOf(authorization).map((cut) => withHeaders(signed, { authorization: cut }))
        : cutsOf(signed.url).map((url) => ({ ...signed, url }));
      for (const cut of cuts) expect([REFUSED, 'anonymous']).toContain(attempt(() => verify(cut).kind));
    }),
    { ...RUNS, numRuns: 5 },
  );
});
