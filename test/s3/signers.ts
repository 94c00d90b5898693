import { crc32 } from 'node:zlib';
import {
  type Credentials,
  presign,
  presignV2,
  signChunked,
  signHeader,
  signHeaderV2,
  type TestRequest,
  withHeaders,
} from '../support/signer.ts';

function trailersFor({ body = '' }: TestRequest) {
  const sum = Buffer.alloc(4);
  sum.writeUInt32BE(crc32(body));
  return { 'x-amz-checksum-crc32': sum.toString('base64') };
}

/** Every way of signing a request. */
export const SIGNERS: Record<string, (request: TestRequest, key: Credentials) => TestRequest> = {
  hashed: signHeader,
  unsigned: (request, key) => signHeader(withHeaders(request, { 'x-amz-content-sha256': 'UNSIGNED-PAYLOAD' }), key),
  chunks: signChunked,
  'chunks with a trailer': (request, key) => signChunked(request, key, { trailers: trailersFor(request) }),
  'unsigned chunks': (request, key) => signChunked(request, key, { trailers: trailersFor(request), signed: false }),
  presigned: presign,
  'V2 header': signHeaderV2,
  'V2 query': presignV2,
};
