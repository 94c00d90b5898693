import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';

/** Has an HTTP server listen on a free loopback port, and gives its origin. */
export async function listen(server: Server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}
