import { randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { mountSmallDisk, type SmallDisk } from '../faults/small-disk.ts';
import { Workload } from '../faults/workload.ts';
import { MiB, outcome } from '../s3/harness.ts';
import { type Bridge, startBridge } from '../support/bridge.ts';
import { type Kubo, startKubo } from '../support/kubo.ts';
import { until } from '../support/wait.ts';

let kubo: Kubo;
let disk: SmallDisk;
let bridge: Bridge;
let client: Workload;

const put = async (key: string, body: Buffer | string) => outcome(await client.send('PUT', key, {}, body));
const get = async (key: string) => (await client.send('GET', key)).body;
const drained = () => until(() => readdirSync(join(disk.seenFromOutside, 'spool')).length === 0);

beforeAll(async () => {
  kubo = await startKubo();
});
afterAll(() => kubo.stop());

beforeEach(async () => {
  disk = await mountSmallDisk(24 * MiB);
  // The log is on that disk too.
  const through = [...disk.enter, 'sh', '-c', 'exec "$@" 2>>"$DATA_DIR/log"', 'sh'];
  const env = { SPOOL_RETENTION: '0', UNPIN_AFTER: '0', SPOOL_LIMIT: '1GiB', CACHE_SIZE: '0' };
  bridge = await startBridge({ kubo, dataDir: disk.folder, through, env });
  client = new Workload(bridge, '');
});
afterEach(async () => {
  await bridge.kill();
  await disk.unmount();
});

test('a full disk refuses uploads whole, serves reads and deletes, and needs no restart afterwards', async () => {
  // A new catalog has yet to grow to its size, and a full disk would refuse every change to it.
  await bridge.restart();
  for (const key of ['kept', 'deleted']) expect(await put(key, key)).toBe('200');
  await drained();
  await bridge.settled();
  disk.fill();

  // Enough refusals for the log to need another page.
  for (let n = 0; n < 40; n++) expect(await put('kept', randomBytes(n % 10 ? 100 : MiB))).toBe('503 SlowDown');
  expect(`${await get('kept')}`).toBe('kept');
  expect(outcome(await client.send('GET', '?list-type=2'))).toBe('200');
  expect(outcome(await client.insist('DELETE', 'deleted'))).toBe('204');

  disk.makeRoom();
  expect(await put('kept', 'replaced')).toBe('200');
  await drained();
  expect(`${await get('kept')}`).toBe('replaced');
});

test('a spool that fills the disk during an outage drains by itself when the node is back', async () => {
  const stored = new Map<string, Buffer>();
  await kubo.stop();
  for (const size of [400_000, 4000]) {
    for (let bytes = randomBytes(size); (await put(`k${stored.size}`, bytes)) === '200'; bytes = randomBytes(size)) {
      stored.set(`k${stored.size}`, bytes);
    }
  }
  expect(stored.size).toBeGreaterThan(20);

  await kubo.start();
  await drained();
  for (const [key, bytes] of stored) expect((await get(key)).equals(bytes)).toBe(true);
  expect(await put('more', randomBytes(MiB))).toBe('200');
});
