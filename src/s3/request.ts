import type { Caller } from '../access/caller.ts';
import { type Payload, type PayloadOptions, readSmallPayload } from '../access/payload/payload.ts';
import type { Bucket, ObjectRef, StoredObject } from '../catalog/model.ts';
import type { Settings } from '../config/settings.ts';
import type { Redirector } from '../delivery/redirect.ts';
import type { Signing } from '../delivery/signing.ts';
import type { Store } from '../store/store.ts';
import { MAX_XML_BYTES, parseXml, type XmlElement } from './xml/parse.ts';

/** Decoded query parameters, or headers by lower-case name. */
export type Fields = ReadonlyMap<string, string>;

export interface Services {
  readonly settings: Settings;
  readonly store: Store;
  readonly redirector: Redirector;
}

/** A request whose credentials have been checked. */
export interface S3Request {
  readonly method: string;
  readonly query: Fields;
  readonly headers: Fields;
  /** The bucket that the Host stands for, if it is not in the path. */
  readonly hostBucket: string | undefined;
  readonly caller: Caller;
  readonly signing: Signing;
  /** When a presigned URL ends, in milliseconds since the epoch. */
  readonly expiresAt: number | undefined;
  /** The socket's remote address. */
  readonly peer: string | undefined;
  /** Calls `listener` if the client hangs up, until the function that it returns is called. */
  onLeave(listener: () => void): () => void;
  /** Call once at most. A client that waits for `100 Continue` gets it when the first chunk is asked for. */
  openPayload(options?: PayloadOptions): Payload;
  /** Call before work that may be slow, if the answer is XML. If it is slow, the answer is 200 whatever it then says. */
  keepAlive(): void;
}

export interface BucketRequest extends S3Request {
  readonly bucket: Bucket;
}

export interface ObjectRequest extends BucketRequest {
  readonly ref: ObjectRef;
  /** For GET, HEAD and ?acl: the very object that the caller was authorised for, if there is one. */
  readonly object: StoredObject | undefined;
}

export function readSmallBody(request: S3Request, options?: PayloadOptions): Promise<Buffer> {
  return readSmallPayload(request.openPayload(options), MAX_XML_BYTES);
}

/** The body is proven before it is parsed. Content-Type is no guide: minio-go sends the media's own. */
export async function readXml(request: S3Request, root: string, options?: PayloadOptions): Promise<XmlElement> {
  return parseXml(await readSmallBody(request, options), root);
}
