import { connect } from 'node:net';
import type { TestRequest } from '../support/signer.ts';
import { until } from '../support/wait.ts';

/** Sends a request's head, and leaves its body to the test. */
export function sendHead(port: number, { method, url, headers }: TestRequest) {
  const socket = connect(port, '127.0.0.1');
  let received = '';
  socket
    .on('error', () => {})
    .on('data', (bytes) => {
      received += bytes.toString('latin1');
    });
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
  socket.write(`${method} ${url} HTTP/1.1\r\n${lines.join('')}\r\n`, 'latin1');
  /** Everything received, once it matches. */
  const receive = (pattern: RegExp) => until(() => pattern.test(received) && received, { timeout: 15_000 });
  return { socket, receive };
}
