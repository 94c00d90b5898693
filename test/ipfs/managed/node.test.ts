import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { pino } from 'pino';
import { describe, expect, onTestFinished, test } from 'vitest';
import { loadSettings } from '../../../src/config/load.ts';
import { probeRpc } from '../../../src/ipfs/managed/endpoints.ts';
import { startManagedNode } from '../../../src/ipfs/managed/node.ts';
import { configureRepo, ensureRepo } from '../../../src/ipfs/managed/repo.ts';
import { ipfs, KUBO_BINARY } from '../../support/kubo.ts';
import { freePort } from '../../support/port.ts';
import { ServerProcess } from '../../support/process.ts';
import { tempDir } from '../../support/temp.ts';
import { until } from '../../support/wait.ts';

const HELLO = 'bafkreifzjut3te2nhyekklss27nh3k72ysco7y32koao5eei66wof36n5e';
const EMPTY = 'bafkreihdwdcefgh4dqkjv67uzcmw7ojee6xedzdetojuzjevtenxquvyku';

async function start(dataDir = tempDir(), env = {}) {
  const logs: string[] = [];
  const log = pino({}, { write: (line) => logs.push(line) });
  const node = await startManagedNode(loadSettings({ dataDir }, { KUBO_BINARY, ...env }), log);
  onTestFinished(node.stop);
  return { ...node, logs, repo: join(dataDir, 'ipfs') };
}

/** A Kubo that notes the id of each daemon that it becomes. */
function watchedKubo() {
  const program = join(tempDir(), 'ipfs');
  writeFileSync(program, `#!/bin/sh\n[ "$1" = daemon ] && echo $$ > "$0.pid"\nexec "${KUBO_BINARY}" "$@"\n`, {
    mode: 0o755,
  });
  return { program, pid: () => Number(readFileSync(`${program}.pid`, 'utf8')) };
}

const configOf = (repo: string) => JSON.parse(readFileSync(join(repo, 'config'), 'utf8'));

describe('a new node', () => {
  test('is offline, private and durable, and the ipfs command works on it', async () => {
    const { repo, rpc, gatewayUrl, stop } = await start(join(tempDir(), 'my data'));

    expect(rpc.address.socketPath).toBe(join(repo, 'api.sock'));
    expect(statSync(repo).mode & 0o777).toBe(0o700);
    expect(configOf(repo).Datastore.Spec.mounts[0]).toMatchObject({ type: 'flatfs', sync: true });
    await expect(ipfs(repo, ['swarm', 'peers'])).rejects.toThrow(/online mode/);

    expect(await ipfs(repo, ['add', '-Q'], 'hello world')).toBe(HELLO);
    expect(await (await fetch(`${gatewayUrl}/ipfs/${HELLO}`)).text()).toBe('hello world');
    expect((await fetch(`${gatewayUrl}/ipfs/${EMPTY}`)).status).toBe(404);
    expect((await fetch(`${gatewayUrl}/api/v0/id`, { method: 'POST' })).status).toBe(404);

    await stop();
    await expect(probeRpc(rpc)).rejects.toThrow();
  });

  test('takes a token on loopback where the path is too long for a socket', async () => {
    const { repo, rpc, logs } = await start(join(tempDir(), 'x'.repeat(100)));
    const token = readFileSync(join(repo, 'api-auth'), 'utf8');

    expect(rpc.address.origin).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
    await expect(probeRpc({ address: rpc.address })).rejects.toThrow('does not let us call id');
    expect(await ipfs(repo, ['--api-auth', token, 'add', '-Q'], 'hello world')).toBe(HELLO);
    expect(logs.join()).not.toContain(token.slice('bearer:'.length));
  });

  test('replaces what a crash during its creation left', async () => {
    const dataDir = tempDir();
    mkdirSync(join(dataDir, 'ipfs.new'));
    writeFileSync(join(dataDir, 'ipfs.new', 'config'), '{"Iden');
    await probeRpc((await start(dataDir)).rpc);
    expect(existsSync(join(dataDir, 'ipfs.new'))).toBe(false);
  });
});

describe('a start that cannot work says why', () => {
  test.each([
    ['blocks', /has files but no "config"/],
    ['config', /config: it is not valid JSON/],
  ])('a repo with only a damaged %s, which is left alone', async (file, message) => {
    const dataDir = tempDir();
    mkdirSync(join(dataDir, 'ipfs'));
    writeFileSync(join(dataDir, 'ipfs', file), 'precious');
    await expect(start(dataDir)).rejects.toThrow(message);
    expect(readFileSync(join(dataDir, 'ipfs', file), 'utf8')).toBe('precious');
  });

  test('NODE_GATEWAY in use', async () => {
    const port = await freePort();
    const squatter = createServer().listen(port, '127.0.0.1');
    const env = { NODE_GATEWAY: `127.0.0.1:${port}` };
    await expect(start(tempDir(), env)).rejects.toThrow(/address already in use.*NODE_GATEWAY/s);

    squatter.close();
    expect((await start(tempDir(), env)).gatewayUrl).toBe(`http://127.0.0.1:${port}`);
  });
});

describe('supervision', () => {
  test('a daemon that dies comes back at the same addresses, even after a failed restart', async () => {
    const kubo = watchedKubo();
    const { repo, rpc, gatewayUrl, logs } = await start(tempDir(), { KUBO_BINARY: kubo.program });
    await ipfs(repo, ['add'], 'hello world');

    const config = readFileSync(join(repo, 'config'));
    writeFileSync(join(repo, 'config'), 'broken');
    process.kill(kubo.pid(), 'SIGKILL');
    await until(() => logs.join().includes('Kubo did not start'));
    writeFileSync(join(repo, 'config'), config);

    await until(() => logs.join().includes('Kubo is running again'));
    await probeRpc(rpc);
    expect(await (await fetch(`${gatewayUrl}/ipfs/${HELLO}`)).text()).toBe('hello world');
  });

  test('a stop between two restarts leaves no daemon', async () => {
    const kubo = watchedKubo();
    const { rpc, logs, stop } = await start(tempDir(), { KUBO_BINARY: kubo.program });
    process.kill(kubo.pid(), 'SIGKILL');
    await until(() => logs.join().includes('will be restarted'));
    await stop();
    await expect(probeRpc(rpc)).rejects.toThrow();
  });

  async function startInOwnProcess(dataDir: string, program: string) {
    const module = (path: string) => JSON.stringify(new URL(`../../../dist/${path}`, import.meta.url));
    const script = `
      import { startManagedNode } from ${module('ipfs/managed/node.js')};
      import { loadSettings } from ${module('config/load.js')};
      import { createLogger } from ${module('config/logger.js')};
      await startManagedNode(loadSettings({}, process.env), await createLogger('info'));`;
    const owner = new ServerProcess();
    const env = { PATH: process.env.PATH, DATA_DIR: dataDir, KUBO_BINARY: program };
    await owner.start(process.execPath, ['--input-type=module', '-e', script], env, (out) =>
      out.includes('is running'),
    );
    return owner;
  }

  test('the daemon shuts down in order when its owner gets SIGKILL', async () => {
    const dataDir = tempDir();
    const owner = await startInOwnProcess(dataDir, KUBO_BINARY);
    const apiFile = join(dataDir, 'ipfs', 'api');
    expect(existsSync(apiFile)).toBe(true);

    await owner.end('SIGKILL');
    // Kubo removes this file as it closes its repo.
    await until(() => !existsSync(apiFile));
  });

  test('a start right after a SIGKILL works, even if the old daemon hangs', async () => {
    const dataDir = tempDir();
    const kubo = watchedKubo();
    const owner = await startInOwnProcess(dataDir, kubo.program);
    process.kill(kubo.pid(), 'SIGSTOP');
    await owner.end('SIGKILL');
    await probeRpc((await start(dataDir)).rpc);
  });
});

// Only the config is looked at: no test starts a node that could reach the network.
test('IPFS_NETWORK switches the config to public and back, and keeps what the operator changed', async () => {
  const repo = join(tempDir(), 'ipfs');
  await ensureRepo(KUBO_BINARY, repo);
  const stock = configOf(repo);
  async function switchTo(network: 'offline' | 'public') {
    await configureRepo(repo, {
      network,
      apiMultiaddr: '/unix/a',
      gatewayMultiaddr: '/unix/b',
      bearerToken: undefined,
    });
    return configOf(repo);
  }

  const offline = await switchTo('offline');
  expect(offline).toMatchObject({
    Addresses: { Swarm: [] },
    Bootstrap: [],
    Routing: { Type: 'none' },
    AutoConf: { Enabled: false },
    Discovery: { MDNS: { Enabled: false } },
  });

  const online = await switchTo('public');
  for (const section of ['Identity', 'Bootstrap', 'Routing', 'Ipns', 'DNS', 'AutoConf', 'AutoTLS', 'Swarm']) {
    expect(online[section], section).toEqual(stock[section]);
  }
  expect(online.Addresses.Swarm.sort()).toEqual(stock.Addresses.Swarm.sort());
  expect(online.Gateway.NoFetch).toBe(true);

  online.Addresses.Swarm = ['/ip4/127.0.0.1/tcp/4002'];
  writeFileSync(join(repo, 'config'), JSON.stringify(online));
  expect((await switchTo('public')).Addresses.Swarm).toEqual(online.Addresses.Swarm);
  expect(await switchTo('offline')).toEqual(offline);
});
