import { type ServerResponse, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import { S3Error } from '../s3/errors.ts';
import { errorResponse } from '../s3/response.ts';
import { codeOf } from '../util/errors.ts';
import { nextRequestId } from './request-id.ts';

/** The request line and all headers together. AWS allows half of this, and proxies add their own. */
export const MAX_HEAD_BYTES = 16 * 2 ** 10;

/** Gives a request that is not even valid HTTP an S3 error, where Node would send a bare status. */
export function answerBrokenRequest(cause: Error, socket: Duplex, latest: ServerResponse | undefined): void {
  const isMidResponse = latest?.headersSent && !latest.writableFinished;
  if (socket.writable && !isMidResponse) {
    const id = nextRequestId();
    const { status, body } = errorResponse(errorFor(cause), id);
    socket.write(
      `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nconnection: close\r\ncontent-type: application/xml\r\n` +
        `content-length: ${body.length}\r\nx-amz-request-id: ${id}\r\n\r\n${body}`,
    );
  }
  socket.destroy();
}

function errorFor(cause: Error): S3Error {
  switch (codeOf(cause)) {
    case 'HPE_INVALID_EOF_STATE':
      return new S3Error('IncompleteBody', 'The connection was closed before the request was complete.');
    case 'HPE_HEADER_OVERFLOW':
      return new S3Error(
        'RequestHeaderSectionTooLarge',
        `Your request header section exceeds the maximum allowed size of ${MAX_HEAD_BYTES} bytes.`,
      );
    case 'ERR_HTTP_REQUEST_TIMEOUT':
      return new S3Error('RequestTimeout', 'The headers of your request did not arrive within the timeout period.');
    default:
      return new S3Error('BadRequest', `An error occurred when parsing the HTTP request. ${cause.message}.`);
  }
}
