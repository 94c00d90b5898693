import type { Description } from '../../catalog/model.ts';
import { contentTypeFor } from '../../delivery/content-type.ts';
import { authorizeTags, readAclAndOwner } from '../acl-rules.ts';
import { invalidArgument, notImplemented, S3Error } from '../errors.ts';
import type { Fields, ObjectRequest, Services } from '../request.ts';
import { readTaggingHeader } from './tags.ts';

export const METADATA_PREFIX = 'x-amz-meta-';
export const ENCRYPTION_HEADER = 'x-amz-server-side-encryption';

/** Stored with an object, repeated on reads, and open to a `response-*` override. */
export const STORED_HEADERS = [
  'cache-control',
  'content-disposition',
  'content-encoding',
  'content-language',
  'content-type',
  'expires',
] as const;

/** AWS's limit on the names and values of user metadata together. */
const MAX_METADATA_BYTES = 2048;

/** All are kept alike. The name is only echoed. */
const STORAGE_CLASS =
  /^(?:REDUCED_REDUNDANCY|(?:STANDARD|ONEZONE)_IA|INTELLIGENT_TIERING|GLACIER(?:_IR)?|DEEP_ARCHIVE|EXPRESS_ONEZONE)$/;

/** What a write says about its object. Values are kept byte for byte, whatever script they are in. */
export function readDescription(request: ObjectRequest, { settings }: Services): Description {
  const { headers, bucket, ref } = request;
  const tags = readTaggingHeader(headers);
  authorizeTags(request, tags);
  return {
    ...readAclAndOwner(request),
    headers: {
      ...readStoredHeaders(headers),
      'content-type': contentTypeFor(ref.key, headers.get('content-type'), settings.experimentalAutoMime),
    },
    metadata: readMetadata(headers),
    encrypted: readEncryption(headers) || bucket.settings.encryptByDefault || undefined,
    storageClass: readStorageClass(headers),
    tags,
  };
}

export function readStoredHeaders(headers: Fields): Record<string, string> {
  const stored: Record<string, string> = {};
  for (const name of STORED_HEADERS) {
    const given = headers.get(name);
    const value = given && name === 'content-encoding' ? withoutChunking(given) : given;
    if (value) stored[name] = value;
  }
  return stored;
}

/** `aws-chunked` describes the upload and not the object. A downloader that saw it would fail. */
function withoutChunking(encodings: string): string {
  return encodings
    .split(',')
    .filter((encoding) => encoding.trim().toLowerCase() !== 'aws-chunked')
    .join(',')
    .trim();
}

export function readMetadata(headers: Fields): Record<string, string> {
  const entries: [string, string][] = [];
  let size = 0;
  for (const [header, value] of headers) {
    if (!header.startsWith(METADATA_PREFIX)) continue;
    const name = header.slice(METADATA_PREFIX.length);
    entries.push([name, value]);
    size += name.length + value.length;
  }
  if (size <= MAX_METADATA_BYTES) return Object.fromEntries(entries);
  throw new S3Error('MetadataTooLarge', 'Your metadata headers exceed the maximum allowed metadata size', {
    fields: { Size: String(size), MaxSizeAllowed: String(MAX_METADATA_BYTES) },
  });
}

function readEncryption(headers: Fields): true | undefined {
  const method = headers.get(ENCRYPTION_HEADER);
  if (!method) return undefined;
  if (method === 'AES256') return true;
  if (method.startsWith('aws:kms')) throw notImplemented('encryption with KMS keys. Ask for AES256 instead');
  throw invalidArgument(ENCRYPTION_HEADER, method, 'The encryption method specified is not supported. Use AES256.');
}

function readStorageClass(headers: Fields): string | undefined {
  const name = headers.get('x-amz-storage-class');
  if (!name || name === 'STANDARD') return undefined;
  if (STORAGE_CLASS.test(name)) return name;
  throw new S3Error('InvalidStorageClass', 'The storage class you specified is not valid', {
    fields: { StorageClassRequested: name },
  });
}
