import { checksumHeaderName } from '../../access/payload/declaration.ts';
import type { Bucket, Description, ObjectChecksum, StoredObject, Upload } from '../../catalog/model.ts';
import type { Checksum } from '../../content/checksums.ts';
import { ipfsHeaders } from '../../delivery/ipfs-headers.ts';
import { abortOf, expiryOf } from '../../store/lifecycle.ts';
import type { Store } from '../../store/store.ts';
import { isPublished } from '../../store/visibility.ts';
import { httpDate } from '../../util/dates.ts';
import { merge } from '../../util/merge.ts';
import type { ResponseHeaders } from '../response.ts';
import { ENCRYPTION_HEADER } from './description.ts';

export function etagHeader({ etag }: { etag: string }): ResponseHeaders {
  return { etag: `"${etag}"` };
}

export function checksumHeaders(checksum: Checksum | ObjectChecksum | undefined): ResponseHeaders {
  if (!checksum) return {};
  const headers = { [checksumHeaderName(checksum.algorithm)]: checksum.value };
  return 'type' in checksum ? { ...headers, 'x-amz-checksum-type': checksum.type } : headers;
}

export function encryptionHeader({ encrypted }: Description): ResponseHeaders {
  return encrypted ? { [ENCRYPTION_HEADER]: 'AES256' } : {};
}

/** How an object is kept. The CID of a sealed one is never shown: it would confirm a guess at its bytes. */
export function placementHeaders(bucket: Bucket, object: StoredObject): ResponseHeaders {
  const { description, content } = object;
  const headers = isPublished(bucket, object)
    ? ipfsHeaders(content.cid, description.metadata.cid)
    : encryptionHeader(description);
  if (description.storageClass) headers['x-amz-storage-class'] = description.storageClass;
  return headers;
}

/** The same after a write, during which the bucket's settings may have changed. */
export function placementAfterWrite(store: Store, object: StoredObject): ResponseHeaders {
  const bucket = store.buckets.find(object.bucket);
  return bucket ? merge(placementHeaders(bucket, object), expirationHeader(bucket, object)) : {};
}

/** For the answer to an upload in one piece. */
export function writtenHeaders(store: Store, object: StoredObject): ResponseHeaders {
  return merge(etagHeader(object), checksumHeaders(object.checksum), placementAfterWrite(store, object));
}

export function expirationHeader({ settings }: Bucket, object: StoredObject): ResponseHeaders {
  const expiry = settings.lifecycle && expiryOf(settings.lifecycle, object);
  if (!expiry) return {};
  return { 'x-amz-expiration': `expiry-date="${httpDate(expiry.at)}", rule-id="${encodeURIComponent(expiry.ruleId)}"` };
}

export function abortHeaders({ settings }: Bucket, { key, createdAt }: Upload): ResponseHeaders {
  const abort = settings.lifecycle && abortOf(settings.lifecycle, key, createdAt);
  return abort
    ? { 'x-amz-abort-date': httpDate(abort.at), 'x-amz-abort-rule-id': encodeURIComponent(abort.ruleId) }
    : {};
}
