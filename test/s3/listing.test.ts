import { CreateBucketCommand, ListBucketsCommand, ListObjectsV2Command } from '@aws-sdk/client-s3';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { escapePath, type RawResponse } from '../support/signer.ts';
import { newBucketName, outcome, texts, useBridge } from './harness.ts';

const t = useBridge();

describe('keys', () => {
  const text = (minLength: number, maxLength: number) =>
    fc.string({ unit: fc.constantFrom('a', 'b', '/', '/', '%', '_', ' ', '+', '\uffee', '🙂'), minLength, maxLength });
  const inByteOrder = (a: string, b: string) => Buffer.compare(Buffer.from(a), Buffer.from(b));

  /** Keys, and common prefixes each once, that sort after the marker. */
  function model(keys: string[], prefix: string, delimiter: string, after: string) {
    const names: string[] = [];
    for (const key of keys.filter((key) => key.startsWith(prefix)).sort(inByteOrder)) {
      const at = delimiter ? key.indexOf(delimiter, prefix.length) : -1;
      const name = at < 0 ? key : key.slice(0, at + delimiter.length);
      if (inByteOrder(name, after) > 0 && (at < 0 || names.at(-1) !== name)) names.push(name);
    }
    return names;
  }

  const next = (page: RawResponse, name: string) => texts(page, name)[0];
  const listings: Record<string, { query: string; marker: string; resume(page: RawResponse): string }> = {
    V1: {
      query: 'max-keys',
      marker: 'marker',
      resume: (page) => `marker=${next(page, 'NextMarker') ?? texts(page, 'Key').at(-1)}`,
    },
    V2: {
      query: 'list-type=2&max-keys',
      marker: 'start-after',
      resume: (page) => `continuation-token=${next(page, 'NextContinuationToken')}`,
    },
    versions: {
      query: 'versions&max-keys',
      marker: 'key-marker',
      resume: (page) =>
        `key-marker=${next(page, 'NextKeyMarker')}&version-id-marker=${next(page, 'NextVersionIdMarker')}`,
    },
    uploads: {
      query: 'uploads&max-uploads',
      marker: 'key-marker',
      resume: (page) =>
        `key-marker=${next(page, 'NextKeyMarker')}&upload-id-marker=${next(page, 'NextUploadIdMarker')}`,
    },
  };

  it.each(Object.entries(listings))('pages %s as a simple model does', async (kind, { query, marker, resume }) => {
    const distinct = [...new Set(fc.sample(text(1, 4), { seed: 7, numRuns: 40 }))];
    const keys = kind === 'uploads' ? [...distinct, ...distinct.slice(0, 15)] : distinct;
    const paths = keys.map((key) => `/${t.Bucket}/${escapePath(key)}`);
    await Promise.all(paths.map((path) => (kind === 'uploads' ? t.upload(path) : t.put(path, ''))));

    const property = fc.asyncProperty(
      text(0, 1),
      text(0, 2),
      text(0, 2),
      fc.integer({ min: 1, max: 9 }),
      async (prefix, delimiter, after, limit) => {
        const expected = model(keys, prefix, delimiter, after);
        let position = `${marker}=${escapePath(after)}`;
        do {
          const page = await t.signed(
            'GET',
            `?${query}=${limit}&encoding-type=url&prefix=${escapePath(prefix)}&delimiter=${escapePath(delimiter)}&${position}`,
          );
          const [found, rolled] = [texts(page, 'Key'), texts(page, 'Prefix').slice(1)].map((names) =>
            names.map(decodeURIComponent),
          );
          const wanted = expected.splice(0, limit);
          const isRolled = (name: string) => delimiter !== '' && name.includes(delimiter, prefix.length);
          expect({ found, rolled }).toEqual({
            found: wanted.filter((name) => !isRolled(name)),
            rolled: wanted.filter(isRolled),
          });
          expect(next(page, 'IsTruncated')).toBe(String(expected.length > 0));
          position = resume(page);
        } while (expected.length > 0);
      },
    );
    await fc.assert(property, { seed: 11, numRuns: 60 });
  });

  it('encodes keys only on request', async () => {
    const keys = ['100%', '<&>\r', 'a b', 'a+b', 'é'];
    for (const key of keys) await t.put(escapePath(key), 'x');
    const { Contents } = await t.bridge.s3.send(new ListObjectsV2Command({ Bucket: t.Bucket, FetchOwner: true }));
    expect(Contents).toMatchObject(
      keys.map((Key) => ({ Key, Size: 1, Owner: { ID: 'root' }, StorageClass: 'STANDARD' })),
    );
    expect(texts(await t.signed('GET', '?encoding-type=url'), 'Key')).toEqual([
      '100%25',
      '%3C%26%3E%0D',
      'a%20b',
      'a%2Bb',
      '%C3%A9',
    ]);
    expect(texts(await t.signed('GET', '?max-keys=0'), 'IsTruncated')).toEqual(['false']);
  });

  it.each(['max-keys=-1', 'max-keys=x', 'encoding-type=x', 'list-type=2&continuation-token=!', 'prefix=a&prefix=b'])(
    'refuses %s',
    async (query) => {
      expect(outcome(await t.signed('GET', `?${query}`))).toBe('400 InvalidArgument');
    },
  );
});

describe('buckets', () => {
  const listed = async (Prefix: string) =>
    (await t.bridge.s3.send(new ListBucketsCommand({ Prefix }))).Buckets?.map(({ Name }) => Name);

  it('exist on first use, but are stored only by a write', async () => {
    for (const query of ['?location=', '?versioning', '?list-type=2', '?uploads'])
      expect(outcome(await t.signed('GET', query))).toBe('200');
    expect(outcome(await t.signed('HEAD', ''))).toBe('200');
    expect(outcome(await t.signed('DELETE', ''))).toBe('404 NoSuchBucket');
    expect(await listed(t.Bucket)).toEqual([]);
    await t.put('k', 'x');
    expect(await listed(t.Bucket)).toEqual([t.Bucket]);
    expect(outcome(await t.signed('PUT', ''))).toBe('200');
    expect(outcome(await t.signed('DELETE', ''))).toBe('409 BucketNotEmpty');
    await t.signed('DELETE', 'k');
    expect(outcome(await t.signed('DELETE', ''))).toBe('204');
  });

  it.each(['/ab', '/Upper', '/a..b', '/192.168.1.1', '/Upper/key'])('refuse the name in %s', async (path) => {
    expect(outcome(await t.signed('PUT', path))).toBe('400 InvalidBucketName');
  });

  it('are listed in pages', async () => {
    const names = ['a', 'b', 'c'].map((end) => t.Bucket + end);
    for (const Bucket of names)
      await t.bridge.s3.send(
        new CreateBucketCommand({ Bucket, CreateBucketConfiguration: { LocationConstraint: 'EU' } }),
      );
    const page = (ContinuationToken?: string) =>
      t.bridge.s3.send(new ListBucketsCommand({ Prefix: t.Bucket, MaxBuckets: 2, ContinuationToken }));
    const first = await page();
    const second = await page(first.ContinuationToken);
    expect([first, second].map(({ Buckets }) => Buckets?.map(({ Name }) => Name))).toEqual([
      names.slice(0, 2),
      names.slice(2),
    ]);
    expect(second.ContinuationToken).toBeUndefined();
  });

  it('must be created when AUTO_CREATE_BUCKETS is off', async () => {
    await t.bridge.restart({ AUTO_CREATE_BUCKETS: 'false' });
    const bucket = `/${newBucketName()}`;
    for (const [method, path] of [
      ['GET', '?location'],
      ['GET', ''],
      ['GET', '/k'],
      ['PUT', '/k'],
      ['DELETE', '/k'],
    ] as const) {
      expect(outcome(await t.signed(method, bucket + path))).toBe('404 NoSuchBucket');
    }
    await t.put(bucket, '');
    await t.put(`${bucket}/k`, 'x');
  });
});
