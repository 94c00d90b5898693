// How costs change as a store grows. Prints Markdown.
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command, Option } from 'commander';
import { createLogger } from '../../dist/config/logger.js';
import { findKubo } from '../../dist/ipfs/managed/binary.js';
import { catalogSize } from './catalog-size.js';
import { maintenance } from './maintenance.js';
import { oneFolder } from './one-folder.js';
import { BUCKET } from './seed.js';
import { Server } from './server.js';

const PARTS = { catalog: catalogSize, folder: oneFolder, maintenance };

const program = new Command('bench/growth/main.js')
  .option('--scale <factor>', 'Multiplies the sizes of the stores and the numbers of samples', Number, 1)
  .addOption(new Option('--only <parts...>', 'The parts to run').choices(Object.keys(PARTS)))
  .parse();
const { scale, only = Object.keys(PARTS) } = program.opts();
if (!(scale > 0 && scale <= 1)) program.error('error: --scale must be above 0 and at most 1');

const kubo = await findKubo({ configured: process.env.KUBO_BINARY }, await createLogger('warn'));
const scaled = (full, least) => Math.max(Math.round(full * scale), least);

console.log(
  `# Growth at scale ${scale}\n\n${cpus().length} x ${cpus()[0].model}, Node ${process.version}. ` +
    'Each server is the real program with its own offline Kubo, ALLOW_ANONYMOUS=true and SPOOL_RETENTION=0. ' +
    'Bodies are about 50 bytes. A hold is the longest gap between ticks of a 2 ms timer inside the server, in ms, ' +
    'and includes any time that it waited for a CPU.',
);

for (const part of only) {
  const folder = mkdtempSync(join(tmpdir(), 'pinbridge-growth-'));
  const servers = [];
  async function startServer() {
    const server = new Server(join(folder, String(servers.length)), kubo);
    servers.push(server);
    await server.start();
    await server.send('PUT', `/${BUCKET}`);
    return server;
  }
  try {
    await PARTS[part]({ startServer, scaled });
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
    rmSync(folder, { recursive: true, force: true });
  }
}
