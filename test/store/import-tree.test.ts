import { randomBytes } from 'node:crypto';
import { truncateSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { encode } from '@ipld/dag-pb';
import { UnixFS } from 'ipfs-unixfs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { CarFile } from '../../src/content/car-file.ts';
import { buildDirectory } from '../../src/content/unixfs/directory.ts';
import { type Block, blockOf, DAG_PB, RAW } from '../../src/ipfs/block.ts';
import { encodeCar } from '../../src/ipfs/car.ts';
import { BucketFolder } from '../../src/store/bucket-folder.ts';
import { importTree } from '../../src/store/import-tree.ts';
import { ipfs, type Kubo, startKubo } from '../support/kubo.ts';
import { startService, type TestService } from '../support/service.ts';
import { tempDir } from '../support/temp.ts';

let kubo: Kubo;
let service: TestService;
beforeAll(async () => {
  kubo = await startKubo();
  service = await startService(kubo, { SPOOL_LIMIT: '8MiB', CACHE_SIZE: '1MiB' });
});
afterAll(async () => {
  await service.stop();
  await kubo.stop();
});

const leaf = blockOf(RAW, Buffer.from('leaf'));
const folderOf = (entries: [string, Block][]) =>
  buildDirectory(entries.map(([name, { cid }]) => ({ name, cid, dagSize: 1 })));

function fileOf(children: Block[], childSize: number) {
  const Data = new UnixFS({ type: 'file', blockSizes: children.map(() => BigInt(childSize)) }).marshal();
  return blockOf(DAG_PB, encode({ Data, Links: children.map(({ cid }) => ({ Hash: cid })) }));
}

/** Each block made from the one before, with the last as the root. */
function chain(first: Block, levels: number, next: (child: Block, level: number) => Block) {
  const blocks = [first];
  for (let level = 0; level < levels; level++) blocks.unshift(next(blocks[0], level));
  return blocks;
}

async function carOf(blocks: Block[]) {
  const path = join(tempDir(), 'test.car');
  await writeFile(path, encodeCar([blocks[0].cid], blocks));
  return path;
}

async function add(path: string, key: string, bucket = service.bucket) {
  const car = await CarFile.open(path, new AbortController().signal);
  return importTree(service.store, {
    root: car.roots[0],
    blocks: (cid) => car.block(cid),
    to: { bucket, key },
    owner: 'root',
    contentTypeOf: () => 'text/plain',
  }).finally(() => car.close());
}

const other = blockOf(RAW, Buffer.from('else'));
const afterGoodFile = (blocks: Block[]) => [
  folderOf([
    ['a', other],
    ['z', blocks[0]],
  ]),
  other,
  ...blocks,
];

test.each<[string, Block[]]>([
  ['incomplete', [fileOf([leaf], 4)]],
  ['does not match its CID', [fileOf([leaf], 4), { ...leaf, bytes: Buffer.from('fake') }]],
  ['not as long as its parent says', [fileOf([leaf], 5), leaf]],
  ['levels deep', chain(leaf, 100, (child) => fileOf([child], 4))],
  ['folders are nested', chain(leaf, 100, (child) => folderOf([['d', child]]))],
  ['larger than the whole spool', chain(leaf, 25, (child, level) => fileOf([child, child], 4 * 2 ** level))],
  ['256 GiB at most', chain(leaf, 45, (child, level) => fileOf([child, child], 4 * 2 ** level))],
  [
    '10000 files',
    chain(leaf, 20, (child) =>
      folderOf([
        ['a', child],
        ['b', child],
      ]),
    ),
  ],
  ['has an entry named ".."', [folderOf([['..', leaf]]), leaf]],
  ['1024 bytes long', [folderOf([['k'.repeat(1100), leaf]]), leaf]],
  ['not a UnixFS file', [blockOf(DAG_PB, encode({ Data: new UnixFS({ type: 'symlink' }).marshal(), Links: [] }))]],
])('"%s" adds nothing', async (message, blocks) => {
  await expect(add(await carOf(afterGoodFile(blocks)), 'bad')).rejects.toThrow(message);
  expect([...service.store.objects.all(service.bucket, 'bad')]).toEqual([]);
});

test('a file that is not a CAR, or only part of one, is named as such', async () => {
  const path = await carOf([leaf]);
  truncateSync(path, 98);
  await expect(add(path, 'cut')).rejects.toThrow('incomplete');
  writeFileSync(path, Buffer.from('ffd8ffe000104a464946', 'hex'));
  await expect(add(path, 'jpeg')).rejects.toThrow('not a whole CAR file');
});

test('a small file that is also a block of a larger one is cached apart from it', async () => {
  const data = randomBytes(1000);
  const small = blockOf(DAG_PB, encode({ Data: new UnixFS({ type: 'file', data }).marshal(), Links: [] }));
  await add(await carOf([small]), 'small');
  const { content } = service.store.objects.require({ bucket: service.bucket, key: 'small' });
  expect(await service.read('small')).toEqual(data);
  const asBlock = service.store.cache.fetch(
    content.cid,
    async () => small.bytes,
    () => undefined,
  );
  expect(await asBlock).toEqual(small.bytes);
});

test('a large folder is sharded as Kubo does it, and read again', async () => {
  const names = Array.from({ length: 1100 }, (_, index) => `${index}-${'n'.repeat(200)}`);
  const folder = tempDir('files');
  for (const name of names) writeFileSync(join(folder, name), leaf.bytes);
  const repo = tempDir('hash');
  await ipfs(repo, ['init', '--profile', 'test,unixfs-v1-2025']);
  await add(await carOf([folderOf(names.map((name) => [name, leaf])), leaf]), '', 'wide');

  const built = new BucketFolder(service.store, 'wide', () => Promise.reject());
  const blocks: Block[] = [];
  for await (const block of built.blocks()) blocks.unshift(block);
  expect(blocks.length).toBeGreaterThan(100);
  expect(built.summary.cid).toBe(await ipfs(repo, ['add', '-rQ', '--only-hash', folder]));
  const again = await add(await carOf([...blocks, leaf]), '', 'again');
  expect(again.map(({ key }) => key).sort()).toEqual(names.sort());
});
