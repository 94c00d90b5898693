import { blocksPublicAccess, canAnyoneRead, isAllowed } from '../../access/authorize.ts';
import type { ObjectChecksum, StoredObject } from '../../catalog/model.ts';
import type { ByteRange } from '../../content/byte-range.ts';
import { browserHeaders, READ_HEADERS } from '../../delivery/browser-headers.ts';
import { cacheControlFor } from '../../delivery/cache-control.ts';
import { DEFAULT_CONTENT_TYPE } from '../../delivery/content-type.ts';
import { redirectCacheControl } from '../../delivery/redirect.ts';
import { traffic } from '../../delivery/traffic.ts';
import { isPublished } from '../../store/visibility.ts';
import { httpDate } from '../../util/dates.ts';
import { merge } from '../../util/merge.ts';
import { invalidArgument, noSuchKey, S3Error } from '../errors.ts';
import type { Operation } from '../operation.ts';
import type { ObjectRequest, Services } from '../request.ts';
import type { ResponseHeaders, S3Response } from '../response.ts';
import { isNotModified, isRangeCurrent } from '../wire/conditions.ts';
import { ENCRYPTION_HEADER, METADATA_PREFIX } from '../wire/description.ts';
import { parsePartNumber } from '../wire/integer.ts';
import { checksumHeaders, expirationHeader, placementHeaders } from '../wire/object-headers.ts';
import { applyOverrides } from '../wire/overrides.ts';
import { parseRange } from '../wire/range.ts';

export const GET_OPERATIONS: readonly Operation[] = [
  { name: 'GetObject', method: 'GET', scope: 'object', action: 's3:GetObject', permission: 'read', handle: readObject },
  {
    name: 'HeadObject',
    method: 'HEAD',
    scope: 'object',
    action: 's3:GetObject',
    permission: 'read',
    handle: readObject,
  },
];

/** The piece of an object that a read is about. */
interface Selection {
  /** Undefined for the whole object. Only a part can be empty, which no Content-Range can express. */
  readonly range?: ByteRange | undefined;
  /** Of exactly these bytes, since SDKs verify whatever checksum they are sent. */
  readonly checksum?: ObjectChecksum | undefined;
  readonly partsCount?: number;
}

async function readObject(request: ObjectRequest, services: Services): Promise<S3Response> {
  const { bucket, object, method } = request;
  refuseEncryptionHeader(request);
  if (!object) throw noSuchKey(request.ref.key);

  const stored = applyOverrides(object.description.headers, request);
  const contentType = stored['content-type'] ?? DEFAULT_CONTENT_TYPE;
  const validators = validatorHeaders(request, object, stored['cache-control'], contentType);
  if (isNotModified(request.headers, object)) return { status: 304, headers: merge(READ_HEADERS, validators) };

  const { range, checksum, partsCount } = select(request, object);
  const bytes = range ?? { start: 0, end: object.content.size };
  const placement = placementHeaders(bucket, object);
  const location =
    mayRedirect(request, object, services) && (await locate(request, object, stored, contentType, services));
  if (location) {
    traffic.requestsRedirected++;
    traffic.bytesRedirected += bytes.end - bytes.start;
    const cacheControl = redirectCacheControl(request.expiresAt);
    return { status: 307, headers: merge(READ_HEADERS, placement, { location, 'cache-control': cacheControl }) };
  }

  const headers = merge(
    browserHeaders(contentType, bucket.settings.sandbox),
    stored,
    validators,
    placement,
    expirationHeader(bucket, object),
    tagCountHeader(request, object),
    { 'content-type': contentType, 'accept-ranges': 'bytes' },
  );
  for (const [name, value] of Object.entries(object.description.metadata)) headers[METADATA_PREFIX + name] = value;
  if (range && range.start < range.end)
    headers['content-range'] = `bytes ${range.start}-${range.end - 1}/${object.content.size}`;
  if (partsCount) headers['x-amz-mp-parts-count'] = String(partsCount);
  if (request.headers.get('x-amz-checksum-mode') === 'ENABLED') Object.assign(headers, checksumHeaders(checksum));

  const client = { isApplication: request.signing === 'header', onLeave: request.onLeave };
  return {
    status: 'content-range' in headers ? 206 : 200,
    headers,
    length: bytes.end - bytes.start,
    body: method === 'GET' ? services.store.contents.read(object.content, bytes, client) : undefined,
  };
}

/** What a cache needs, which is also all that a 304 repeats. */
function validatorHeaders(
  { bucket, signing }: ObjectRequest,
  object: StoredObject,
  cacheControl: string | undefined,
  contentType: string,
): ResponseHeaders {
  const isPrivate = !canAnyoneRead(bucket, object);
  const headers: ResponseHeaders = {
    etag: `"${object.etag}"`,
    'last-modified': httpDate(object.modifiedAt),
    'cache-control': cacheControlFor({ signing, isPrivate, cacheControl, contentType }),
  };
  // A stored `public` is repeated, and would let a shared cache give this answer to anyone who asks for the URL.
  if (isPrivate && signing === 'header' && cacheControl) headers.vary = 'Authorization';
  return headers;
}

function tagCountHeader({ caller, bucket }: ObjectRequest, object: StoredObject): ResponseHeaders {
  const { key, description } = object;
  const isShown =
    description.tags && isAllowed({ caller, action: 's3:GetObjectTagging', permission: 'read', bucket, key, object });
  return isShown ? { 'x-amz-tagging-count': String(description.tags?.length) } : {};
}

function select({ headers, query }: ObjectRequest, object: StoredObject): Selection {
  const rangeHeader = headers.get('range');
  if (query.has('partNumber')) {
    if (rangeHeader === undefined) return selectPart(object, parsePartNumber(query.get('partNumber')));
    throw new S3Error('InvalidRequest', 'Cannot specify both Range header and partNumber query parameter');
  }
  const range = rangeHeader && isRangeCurrent(headers, object) && parseRange(rangeHeader, object.content.size);
  return range ? { range } : { checksum: object.checksum };
}

/** Parts count from 1 without gaps, whatever numbers they were uploaded under. A plain object is its own one part. */
function selectPart({ assembly, content, checksum }: StoredObject, number: number): Selection {
  const parts = assembly?.parts ?? [{ size: content.size, checksum: checksum?.value }];
  const part = parts[number - 1];
  if (!part) {
    throw new S3Error('InvalidPartNumber', 'The requested partnumber is not satisfiable', {
      fields: { PartNumberRequested: String(number), ActualPartCount: String(parts.length) },
    });
  }
  const start = parts.slice(0, number - 1).reduce((sum, { size }) => sum + size, 0);
  return {
    range: { start, end: start + part.size },
    checksum: checksum && part.checksum ? { ...checksum, value: part.checksum } : undefined,
    partsCount: assembly?.parts.length,
  };
}

/** The cheap reasons against a redirect, which spare most reads a query. */
function mayRedirect({ method, query, bucket }: ObjectRequest, object: StoredObject, { settings }: Services): boolean {
  const hasGateway = settings.gateway !== undefined && settings.mode !== 'proxy' && bucket.settings.redirect;
  if (!hasGateway || method !== 'GET' || query.has('partNumber') || !isPublished(bucket, object)) return false;
  // A gateway's URL works for anyone and for ever, which is what a public access block is there to prevent.
  return !blocksPublicAccess(bucket.settings) || canAnyoneRead(bucket, object);
}

function locate(
  request: ObjectRequest,
  object: StoredObject,
  stored: Readonly<ResponseHeaders>,
  contentType: string,
  { redirector, store }: Services,
): Promise<string | undefined> {
  return redirector.locate(request, {
    key: object.key,
    pinnedCid: store.objects.isPinnedInPlain(object) ? object.content.cid : undefined,
    size: object.content.size,
    contentType,
    contentEncoding: stored['content-encoding'],
    contentDisposition: stored['content-disposition'],
  });
}

function refuseEncryptionHeader({ headers }: ObjectRequest): void {
  const method = headers.get(ENCRYPTION_HEADER);
  if (method) throw invalidArgument(ENCRYPTION_HEADER, method, `${ENCRYPTION_HEADER} is for writes only.`);
}
