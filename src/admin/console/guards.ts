import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { Refusal } from './http.ts';

/**
 * Whoever owns a name can point it at this machine, and their page then counts as our own origin. Nobody can do that
 * with an address or with localhost.
 */
export function checkHost({ headers: { host } }: IncomingMessage, allowedName: string | undefined): void {
  const name =
    /^(?:\[(.+)\]|([^:]+))(?::\d+)?$/
      .exec(host ?? '')
      ?.slice(1)
      .join('')
      .toLowerCase() ?? '';
  if (isIP(name) || name === 'localhost' || name === allowedName?.toLowerCase()) return;
  throw new Refusal(
    403,
    'The console does not answer under this name. Use its IP address, or set ADMIN_HOST to the name.',
  );
}

/** A page on the S3 port is the same site as ours, so only the very same origin will do. */
export function checkOrigin({ method, headers }: IncomingMessage): void {
  const { origin, host, 'sec-fetch-site': site = 'none' } = headers;
  const isOurs = origin === undefined ? method === 'GET' : origin === `http://${host}` || origin === `https://${host}`;
  if (isOurs && (site === 'same-origin' || site === 'none')) return;
  throw new Refusal(
    403,
    'This request does not come from the console. A proxy before it must pass the Host header on.',
  );
}
