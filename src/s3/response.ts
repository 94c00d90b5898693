import type { S3Error } from './errors.ts';
import { document, element, type Xml } from './xml/write.ts';

/** Lower-case names. Values have one character per byte. */
export type ResponseHeaders = Record<string, string>;

export interface S3Response {
  readonly status: number;
  readonly headers: Readonly<ResponseHeaders>;
  /** The length of a body that is streamed, or that a HEAD only describes. */
  readonly length?: number;
  /** A generator is started by whoever sends the response, who also closes it. */
  readonly body?: Buffer | AsyncGenerator<Buffer>;
}

const NAMESPACE = 'http://s3.amazonaws.com/doc/2006-03-01/';

export const NO_CONTENT: S3Response = { status: 204, headers: {} };

export function emptyResponse(headers: ResponseHeaders = {}): S3Response {
  return { status: 200, headers };
}

export function xmlResponse(root: string, children: readonly Xml[], headers: ResponseHeaders = {}): S3Response {
  return {
    status: 200,
    headers: { 'content-type': 'application/xml', ...headers },
    body: document(root, children, NAMESPACE),
  };
}

export function errorResponse(error: S3Error, requestId: string): S3Response & { readonly body: Buffer } {
  const { fields = {}, headers } = error.details;
  return {
    status: error.status,
    headers: { ...headers, 'content-type': 'application/xml' },
    // With a namespace, boto3 would not find the code.
    body: document('Error', [
      element('Code', error.code),
      element('Message', error.message),
      ...Object.entries(fields).map(([name, value]) => element(name, value)),
      element('RequestId', requestId),
    ]),
  };
}
