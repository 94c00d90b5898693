import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { traffic } from '../../src/delivery/traffic.ts';
import { startServer } from '../../src/server/server.ts';
import { startKubo } from '../support/kubo.ts';
import { startService } from '../support/service.ts';

test('counts the bytes that were served, and those that redirects saved', async () => {
  const kubo = await startKubo();
  onTestFinished(() => kubo.stop());
  const service = await startService(kubo, {
    BIND: '127.0.0.1',
    PORT: '0',
    MODE: 'redirect',
    GATEWAY: kubo.gatewayUrl,
  });
  onTestFinished(() => service.stop());
  const { settings, store } = service;
  const probeNode = async () => ({ version: '', commit: '' });
  const server = await startServer({ settings, store, log: pino({ enabled: false }), rootKey: undefined, probeNode });
  onTestFinished(() => server.close());
  await service.put('public', Buffer.alloc(1000));
  await service.put('private', Buffer.alloc(70), { acl: 'private' });
  await service.pinned();

  const get = async (key: string, init = {}) => (await fetch(`${server.url}/media/${key}`, init)).arrayBuffer();
  await get('public');
  await get('public', { headers: { range: 'bytes=0-199' } });
  await get('public', { method: 'HEAD' });
  await get('private');
  expect(traffic).toEqual({ bytesServed: 70, bytesRedirected: 1200, requestsRedirected: 2 });
});
