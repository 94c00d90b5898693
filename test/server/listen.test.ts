import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { MAIN } from '../support/bridge.ts';
import { KUBO_BINARY } from '../support/kubo.ts';
import { tempDir } from '../support/temp.ts';

it('serves on a socket passed through LISTEN_FDS', async () => {
  const listener = createServer().listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const { port } = listener.address() as AddressInfo;
  // Node has no public way to get at a listener's descriptor.
  const { fd } = (listener as unknown as { _handle: { fd: number } })._handle;

  const child = spawn(process.execPath, [MAIN], {
    env: {
      PATH: process.env.PATH,
      KUBO_BINARY,
      BIND: '127.0.0.1',
      LISTEN_FDS: '1',
      ADMIN_PORT: 'off',
      DATA_DIR: tempDir('data'),
    },
    stdio: ['ignore', 'ignore', 'ignore', fd],
  });
  const exited = once(child, 'exit');
  onTestFinished(async () => {
    child.kill();
    await exited;
  });
  listener.close();
  expect((await fetch(`http://127.0.0.1:${port}/livez`)).status).toBe(200);
});
