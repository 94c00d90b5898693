import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { loadSettings } from '../../src/config/load.ts';
import { createLogger } from '../../src/config/logger.ts';
import type { Context } from '../../src/reconciler/context.ts';
import { applyLifecycle } from '../../src/reconciler/jobs/lifecycle.ts';
import { Store } from '../../src/store/store.ts';
import { bodyOf } from '../support/service.ts';
import { tempDir } from '../support/temp.ts';

// The job is stepped by hand on a real store, with a false clock, because its rules count in days.
const bucket = 'media';
const description = { owner: 'root', headers: {}, metadata: {} };
const log = await createLogger('silent');
let dataDir: string;
let store: Store;

async function open() {
  const blocks = () => Promise.reject(new Error('no node'));
  store = await Store.open(loadSettings({}, { DATA_DIR: dataDir }), { owner: true, create: true, blocks });
}

const step = () => applyLifecycle({ store, catalog: store.catalog, log } as Context);
const put = (key: string) => store.objects.put({ bucket, key }, description, bodyOf('a'));
const putMany = (prefix: string) => Promise.all(Array.from({ length: 300 }, (_, n) => put(prefix + n)));
const count = () => store.buckets.usage(bucket).published.objects;
const setRule = (rule: object) =>
  store.buckets.configure(bucket, () => ({ lifecycle: [{ id: 'r', isEnabled: true, ...rule }] }));

/** Says how many steps there were. */
async function sweepAt(time: string) {
  vi.setSystemTime(time);
  let steps = 0;
  while (await step()) steps++;
  return steps;
}

beforeEach(async () => {
  vi.useFakeTimers({ toFake: ['Date'], now: new Date('2030-01-01T10:30Z') });
  dataDir = tempDir('data');
  await open();
  await store.buckets.create(bucket, 'root');
});

afterEach(async () => {
  await store.close();
  vi.useRealTimers();
});

test('an object goes at the midnight after its days are up, and there is no work in between', async () => {
  await put('old');
  await put('rewritten');
  expect(await step()).toBe(false);
  await setRule({ expireDays: 2 });
  expect(await sweepAt('2030-01-03T00:00Z')).toBe(1);
  await put('rewritten');
  expect([await sweepAt('2030-01-03T23:59Z'), count()]).toEqual([0, 2]);
  await sweepAt('2030-01-04T00:00Z');
  expect(store.catalog.objects.page(bucket, '', 9).map(({ key }) => key)).toEqual(['rewritten']);

  await store.buckets.configure(bucket, () => ({ lifecycle: undefined }));
  await sweepAt('2030-01-05T00:00Z');
  expect([await sweepAt('2031-01-01T00:00Z'), count()]).toEqual([0, 1]);
});

test('a sweep reads only its prefix, in bounded steps, and goes on after a restart', async () => {
  for (const prefix of ['a/', 'tmp/', 'z/']) await putMany(prefix);
  await setRule({ prefix: 'tmp/', expireAt: 0 });
  await step();
  expect(count()).toBe(900 - 128);
  await store.close();
  await open();
  // Two more pages, and a step that finds no prefix ahead.
  expect([await sweepAt('2030-01-01T11:00Z'), count()]).toEqual([3, 600]);
});

test('a rule that is switched off during a sweep deletes no more', async () => {
  await putMany('a/');
  await setRule({ expireAt: 0 });
  await step();
  await setRule({ expireAt: 0, isEnabled: false });
  await sweepAt('2030-01-01T11:00Z');
  expect(count()).toBe(300 - 128);
});

test('an unfinished upload is aborted by its age and prefix, and no object with it', async () => {
  const start = (key: string) => store.uploads.create({ bucket, key, description });
  await Promise.all([start('tmp/old'), start('other'), put('tmp/object')]);
  await setRule({ prefix: 'tmp/', abortDays: 1 });
  await sweepAt('2030-01-02T00:00Z');
  await start('tmp/new');
  expect(store.catalog.uploads.count()).toBe(3);
  await sweepAt('2030-01-03T00:00Z');
  expect(store.catalog.uploads.list(bucket, '', '', 'z', 9).map(({ key }) => key)).toEqual(['other', 'tmp/new']);
  expect(count()).toBe(1);
});
