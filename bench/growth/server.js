import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { freePort } from '../../dist/ipfs/managed/free-port.js';

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
const PROBE = new URL('probe.js', import.meta.url).href;
const POLL_MS = 5;
const PATIENCE_MS = 300_000;

/** The real program on loopback, with its own offline node. */
export class Server {
  constructor(dataDir, kubo) {
    this.env = {
      PATH: process.env.PATH,
      DATA_DIR: dataDir,
      KUBO_BINARY: kubo,
      BIND: '127.0.0.1',
      ALLOW_ANONYMOUS: 'true',
      SPOOL_RETENTION: '0',
      LOG_LEVEL: 'error',
    };
  }

  /** Resolves when /healthz gives 200, so the node is up too. */
  async start() {
    Object.assign(this.env, { PORT: await freePort(), ADMIN_PORT: await freePort() });
    const stdio = ['ignore', 'ignore', 'inherit', 'ipc'];
    this.child = spawn(process.execPath, ['--import', PROBE, MAIN], { env: this.env, stdio });
    this.exited = once(this.child, 'exit');
    if (!(await this.until(() => this.health().catch(() => false)))) throw new Error('The server did not start');
  }

  async stop() {
    this.child?.kill();
    await this.exited;
  }

  /** Gives the body, and throws unless the answer is a success. */
  async send(method, path, { body, headers, port = this.env.PORT } = {}) {
    const [response] = await once(request({ host: '127.0.0.1', port, method, path, headers }).end(body), 'response');
    const text = (await buffer(response)).toString();
    if (response.statusCode >= 300) throw new Error(`${method} ${path} answered ${response.statusCode}: ${text}`);
    return text;
  }

  async health() {
    return JSON.parse(await this.send('GET', '/healthz'));
  }

  /** Says whether the condition came true in time. */
  async until(condition, { timeout = PATIENCE_MS, every = POLL_MS } = {}) {
    for (const end = Date.now() + timeout; Date.now() < end; await sleep(every)) {
      if (this.child.exitCode !== null) throw new Error(`The server ended with ${this.child.exitCode}`);
      if (await condition()) return true;
    }
    return false;
  }

  /** Waits until all is pinned and mirrored, and the node has the only copy. */
  async drained(patience) {
    const isDrained = ({ backlog, spool }) => backlog.objects + backlog.mirror + spool.bytes === 0;
    if (!(await this.until(async () => isDrained(await this.health()), patience)))
      throw new Error('The backlog did not drain');
  }

  async probe() {
    this.child.send('report');
    return (await once(this.child, 'message'))[0];
  }

  command(...args) {
    return promisify(execFile)(process.execPath, [MAIN, ...args], { env: this.env });
  }
}
