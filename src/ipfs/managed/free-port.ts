import { randomInt } from 'node:crypto';
import { createServer, type ListenOptions } from 'node:net';
import { OperatorError } from '../../util/errors.ts';

export const LOOPBACK = '127.0.0.1';

/** Below the ports that systems lend to outgoing connections, one of which could take ours during a restart. */
const FIRST_PORT = 20_000;
const LAST_PORT = 32_767;
const MAX_ATTEMPTS = 100;

export async function freePort(): Promise<number> {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const port = randomInt(FIRST_PORT, LAST_PORT + 1);
    if (await canListen({ host: LOOPBACK, port })) return port;
  }
  throw new OperatorError(`Cannot listen on any port of ${LOOPBACK}. Check that the loopback interface is up.`);
}

export function canListen(address: ListenOptions): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer((socket) => socket.destroy());
    server.once('error', () => resolve(false));
    server.listen(address, () => server.close(() => resolve(true)));
  });
}
