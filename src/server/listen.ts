import { once } from 'node:events';
import type { Server } from 'node:http';
import { isIPv6, type ListenOptions } from 'node:net';
import type { Settings } from '../config/settings.ts';
import { codeOf, messageOf, OperatorError } from '../util/errors.ts';

/** Where systemd's socket activation puts the first socket. */
const FIRST_PASSED_FD = 3;

/** Connections that wait to be accepted. A crowd overflows Node's 511, and some of it is then reset. */
const BACKLOG = 4096;

const NO_IPV6 = new Set(['EAFNOSUPPORT', 'EADDRNOTAVAIL', 'EPROTONOSUPPORT']);

/** Listens on the socket that was passed in, else on BIND and PORT, and resolves to the server's URL. */
export async function listen(server: Server, { bind, port }: Pick<Settings, 'bind' | 'port'>): Promise<string> {
  if (hasPassedSocket()) {
    await listenOn(server, { fd: FIRST_PASSED_FD }).catch((cause) => {
      throw new OperatorError(
        `LISTEN_FDS is set, but descriptor ${FIRST_PASSED_FD} is no listening socket (${messageOf(cause)}). ` +
          'Pass one, or unset LISTEN_FDS.',
      );
    });
  } else {
    await listenOnAddress(server, bind, port);
  }
  return urlOf(server);
}

async function listenOnAddress(server: Server, host: string, port: number): Promise<void> {
  try {
    await listenOn(server, { host, port });
  } catch (error) {
    const code = codeOf(error) ?? '';
    if (host === '::' && NO_IPV6.has(code)) return listenOnAddress(server, '0.0.0.0', port);
    throw new OperatorError(`Cannot listen on port ${port} of ${host}: ${adviceFor(code) ?? messageOf(error)}`);
  }
}

async function listenOn(server: Server, where: ListenOptions | { fd: number }): Promise<void> {
  await once(server.listen({ ...where, backlog: BACKLOG }), 'listening');
}

function hasPassedSocket(): boolean {
  const { LISTEN_FDS, LISTEN_PID } = process.env;
  return Number(LISTEN_FDS) >= 1 && (!LISTEN_PID || Number(LISTEN_PID) === process.pid);
}

function adviceFor(code: string): string | undefined {
  switch (code) {
    case 'EADDRINUSE':
      return 'it is already in use. Stop the program that has it, or set PORT to another.';
    case 'EACCES':
      return 'this user may not open it. Set PORT to 1024 or above.';
    case 'EADDRNOTAVAIL':
    case 'ENOTFOUND':
      return 'this machine has no such address. Set BIND to one that it has.';
    default:
      return undefined;
  }
}

export function urlOf(server: Server): string {
  const bound = server.address();
  if (bound === null || typeof bound === 'string') return `unix:${bound ?? `fd/${FIRST_PASSED_FD}`}`;
  const { address, port } = bound;
  if (address === '::' || address === '0.0.0.0') return `http://localhost:${port}`;
  return `http://${isIPv6(address) ? `[${address}]` : address}:${port}`;
}
