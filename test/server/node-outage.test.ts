import { expect, it, onTestFinished } from 'vitest';
import { KEY, outcome } from '../s3/harness.ts';
import { startBridge } from '../support/bridge.ts';
import { startKubo } from '../support/kubo.ts';
import { sendRaw, signHeader } from '../support/signer.ts';
import { until } from '../support/wait.ts';

it('answers 503 only for bytes that the node alone has, while the node is down', async () => {
  const kubo = await startKubo();
  onTestFinished(() => kubo.stop());
  const bridge = await startBridge({ kubo, env: { SPOOL_RETENTION: '0' } });
  onTestFinished(async () => void (await bridge.stop()));
  const send = async (method: string, url: string, body?: string) =>
    outcome(await sendRaw(bridge.url, signHeader({ method, url, headers: { host: 'test' }, body }, KEY)));

  expect(await send('PUT', '/media/old', 'old')).toBe('200');
  await until(async () => (await bridge.health()).spool.bytes === 0);
  await kubo.stop();
  await bridge.restart();

  expect(await send('GET', '/media/old')).toBe('503 ServiceUnavailable');
  expect(await send('HEAD', '/media/old')).toBe('200');
  expect(await send('PUT', '/media/new', 'new')).toBe('200');
  expect(await send('GET', '/media/new')).toBe('200');
  expect((await fetch(`${bridge.url}/healthz`)).status).toBe(503);
  expect(await bridge.health()).toMatchObject({ rpc_status: null, backlog: { objects: 1, bytes: 3 } });

  await kubo.start();
  await until(async () => (await send('GET', '/media/old')) === '200');
});
