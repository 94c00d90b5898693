import type { Caller } from '../access/caller.ts';
import { fillInFilename, openForm } from '../access/form/multipart.ts';
import { enforcePolicy, withinSizes } from '../access/form/policy.ts';
import { openPayload } from '../access/payload/payload.ts';
import { ANONYMOUS } from '../access/signature/authentication.ts';
import { isValidHeader } from '../access/signature/effective-request.ts';
import { essenceOf } from '../delivery/content-type.ts';
import { invalidArgument, S3Error } from './errors.ts';
import type { Fields, S3Request } from './request.ts';
import { STORED_HEADERS } from './wire/description.ts';
import { formatTaggingHeader, MAX_OBJECT_TAGS, parseTagging, TAGGING_HEADER } from './wire/tags.ts';
import type { Target } from './wire/target.ts';
import { MAX_UPLOAD_BYTES } from './wire/upload-body.ts';
import { parseXml } from './xml/parse.ts';

/** What an upload may say. In a form only fields may, since the policy does not bind the browser's own headers. */
const UPLOAD_HEADER = new RegExp(
  `^(?:x-amz-.*|content-md5|success_action_(?:redirect|status)|redirect|${STORED_HEADERS.join('|')})$`,
);
const DIGEST_HEADER = /^(?:x-amz-checksum-.*|content-md5)$/;

/**
 * Reads a browser's form up to its file, enforces its policy, and gives the upload that it stands for, which has yet
 * to be authorised. `identify` says who signed the fields, if anyone did.
 */
export async function readForm(
  posted: S3Request,
  bucket: string,
  identify: (fields: Fields) => Caller | undefined,
): Promise<{ target: Target; request: S3Request }> {
  const contentType = posted.headers.get('content-type') ?? '';
  if (essenceOf(contentType) !== 'multipart/form-data') {
    throw new S3Error('PreconditionFailed', 'Bucket POST must be of the enclosure-type multipart/form-data.');
  }
  const form = await openForm(contentType, posted.openPayload().chunks);
  const fields = fillInFilename(form);
  const key = fields.get('key');
  if (!key) throw invalidArgument('key', '', "Bucket POST must contain a field named 'key', before the file.");

  const caller = identify(form.fields) ?? posted.caller;
  const policy = form.fields.get('policy');
  const sizes = policy === undefined ? [] : enforcePolicy(policy, fields.set('bucket', bucket), Date.now());
  const file = withinSizes(form.file, [...sizes, { min: 0, max: MAX_UPLOAD_BYTES }]);

  const headers = new Map([...posted.headers].filter(([name]) => !UPLOAD_HEADER.test(name)));
  for (const [name, value] of fields) addHeader(headers, name, value);
  const digests = new Map([...headers].filter(([name]) => DIGEST_HEADER.test(name)));
  return {
    target: { scope: 'object', bucket, key },
    request: {
      ...posted,
      caller,
      headers,
      openPayload: (options) => openPayload({ headers: digests }, ANONYMOUS, file, options),
    },
  };
}

function addHeader(headers: Map<string, string>, field: string, text: string): void {
  if (field === 'tagging' && text !== '') {
    const tags = parseTagging(parseXml(Buffer.from(text), 'Tagging'), MAX_OBJECT_TAGS);
    headers.set(TAGGING_HEADER, formatTaggingHeader(tags));
  }
  const name = field === 'acl' ? 'x-amz-acl' : field;
  if (!UPLOAD_HEADER.test(name)) return;
  const value = Buffer.from(text).toString('latin1');
  if (!isValidHeader(name, value)) throw invalidArgument(field, text, 'This field must be valid as an HTTP header.');
  headers.set(name, value);
}
