import { createHash, randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { convertDatabase } from '../../src/catalog/aricanduva.ts';
import { emptyBucket } from '../../src/store/buckets.ts';
import { startAricanduva } from '../support/aricanduva.ts';
import { md5 } from '../support/digests.ts';
import { type Kubo, startKubo } from '../support/kubo.ts';
import { anyBlockHolds, blockFile, hasBlock, isPinned, mfsTree, pinsNamed } from '../support/node-state.ts';
import { bodyOf, startService, type TestService } from '../support/service.ts';
import { until } from '../support/wait.ts';

let kubo: Kubo;
let service: TestService;
beforeAll(async () => {
  kubo = await startKubo();
});
afterEach(() => service.stop());
afterAll(() => kubo.stop());

const ref = (key: string) => ({ bucket: 'media', key });
const formsOf = (key: string) => service.catalog.forms.of(service.store.objects.require(ref(key)).content.id);
const setAcl = (key: string, acl: 'private' | 'public-read') =>
  service.store.objects.redescribe(ref(key), () => ({ acl }));

/** `beforeNode` runs while the node is stopped, and so before anything has joined a group. */
async function inherit(files: Record<string, Buffer>, beforeNode?: () => Promise<unknown>) {
  const prefix = `old-${randomBytes(4).toString('hex')}`;
  const old = startAricanduva(kubo, prefix);
  const cids: Record<string, string> = {};
  for (const [key, bytes] of Object.entries(files)) cids[key] = await old.put('media', key, bytes);
  const folder = old.killed();
  convertDatabase(`${folder}/metadata.db`, emptyBucket('', 'root'));
  if (beforeNode) await kubo.stop();
  service = await startService(kubo, { DATA_DIR: folder, FOLDER_PREFIX: prefix });
  if (beforeNode) await beforeNode().finally(() => kubo.start());
  return cids;
}

test('old contents join a group under their CIDs, and only a nameless pin goes, with the last object', async () => {
  const [shared, named] = [randomBytes(700_000), randomBytes(10)];
  const cids = await inherit({ a: shared, b: shared, named, empty: Buffer.alloc(0) });
  await kubo.rpc('pin/add', { arg: cids.named, name: 'mine' });
  await service.drained();
  expect(formsOf('a')).toMatchObject([{ state: 'held', pin: { cid: cids.a } }]);
  expect(formsOf('a')[0].pin?.dagSize).toBe((await kubo.rpc('files/stat', { arg: `/ipfs/${cids.a}` })).CumulativeSize);
  expect(service.store.objects.require(ref('b')).etag).toBe(md5(shared));
  expect(await mfsTree(kubo, service.mirrorPath)).toEqual(cids);

  await Promise.all([service.remove('a'), service.remove('named')]);
  await until(() => !service.catalog.foreign.hasPin(cids.named));
  expect((await pinsNamed(kubo, '')).get(cids.a)).toBe('');
  expect((await pinsNamed(kubo, '')).get(cids.named)).toBe('mine');

  await service.remove('b');
  await until(async () => !(await isPinned(kubo, cids.a)));
  await service.drained();
  expect(await mfsTree(kubo, service.mirrorPath)).toEqual({ empty: cids.empty });
});

test.each(['before', 'after'])(
  'made private %s it joins a group, it is erased, and returns as it was',
  async (when) => {
    const bytes = randomBytes(1_300_000);
    const { a } = await inherit({ a: bytes }, when === 'before' ? () => setAcl('a', 'private') : undefined);
    await service.drained();
    await setAcl('a', 'private');
    await until(async () => !(await hasBlock(kubo, a)) && service.catalog.erasures.due(1).length === 0);
    for (const at of [0, 600_000, 1_299_000]) expect(anyBlockHolds(kubo, bytes.subarray(at, at + 64))).toBe(false);
    await service.drained();
    expect(md5(await service.read('a'))).toBe(md5(bytes));

    await setAcl('a', 'public-read');
    await service.drained();
    expect(service.store.objects.require(ref('a'))).toMatchObject({ etag: md5(bytes), content: { cid: a } });
    expect(await isPinned(kubo, a)).toBe(true);
    expect(await mfsTree(kubo, service.mirrorPath)).toEqual({ a });
    expect(md5(await service.read('a'))).toBe(md5(bytes));
  },
);

test("a damaged block is mended although aricanduva's pin holds it", async () => {
  const bytes = randomBytes(1000);
  const { a } = await inherit({ a: bytes });
  await service.drained();
  const { content } = service.store.objects.require(ref('a'));
  const leaves = createHash('sha256').update(bytes).digest();
  writeFileSync(blockFile(kubo, a), '');
  await service.store.spool.write(bodyOf(bytes).chunks, bytes.length, (extent) =>
    service.catalog.write(() => {
      service.catalog.contents.saveSpoolCopy(content.id, { leaves, extents: [extent] });
      service.catalog.forms.doubt(content.id);
    }),
  );
  await service.drained();
  expect(await service.read('a')).toEqual(bytes);
});
