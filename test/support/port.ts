import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { canListen, LOOPBACK } from '../../src/ipfs/managed/free-port.ts';
import { tempRoot } from './temp.ts';

/** Below those that pinbridge picks for its own node, and those that the system lends to outgoing connections. */
const FIRST_PORT = 10_000;
const PORTS = 10_000;

/** A port that no other test of this run is given, even while its server is stopped or has yet to start. */
export async function freePort() {
  for (let attempt = 0; attempt < 1000; attempt++) {
    const port = FIRST_PORT + Math.floor(Math.random() * PORTS);
    // Gives the path only to the one caller that made the folder.
    const isOurs = mkdirSync(join(tempRoot(), 'ports', String(port)), { recursive: true });
    if (isOurs && (await canListen({ host: LOOPBACK, port }))) return port;
  }
  throw new Error('No port is free');
}
