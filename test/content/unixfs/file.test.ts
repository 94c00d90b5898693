import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { importByteStream } from 'ipfs-unixfs-importer';
import { fixedSize } from 'ipfs-unixfs-importer/chunker';
import { balanced, trickle } from 'ipfs-unixfs-importer/layout';
import { expect, test } from 'vitest';
import { buildFile } from '../../../src/content/unixfs/file.ts';
import { LEAF_SIZE, LeafHasher } from '../../../src/content/unixfs/leaves.ts';
import { readFile } from '../../../src/content/unixfs/read.ts';

function rootOf(chunks: Buffer[]) {
  const hasher = new LeafHasher();
  for (const chunk of chunks) hasher.update(chunk);
  const size = chunks.reduce((sum, chunk) => sum + chunk.length, 0);
  return buildFile(hasher.digest(), size).root;
}

test('the published test vectors', () => {
  expect(`${rootOf([Buffer.from('hello world')]).cid}`).toBe(
    'bafkreifzjut3te2nhyekklss27nh3k72ysco7y32koao5eei66wof36n5e',
  );
  expect(`${rootOf([]).cid}`).toBe('bafkreihdwdcefgh4dqkjv67uzcmw7ojee6xedzdetojuzjevtenxquvyku');
});

test.each([2, 1024, 1025])('a file of %i leaves has the tree that the stock importer builds', async (count) => {
  const leaf = randomBytes(LEAF_SIZE);
  const chunks = [...Array(count - 1).fill(leaf), leaf.subarray(0, 77)];
  const expected = await importByteStream(chunks, { put: async (cid) => cid }, { profile: 'unixfs-v1-2025' });
  const { cid, dagSize } = rootOf(chunks);
  expect([`${cid}`, dagSize]).toEqual([`${expected.cid}`, Number(expected.size)]);
});

test('the CID does not depend on how the bytes arrive', () => {
  const bytes = randomBytes(2 * LEAF_SIZE + 3);
  const cuts = fc.array(fc.oneof(fc.nat(bytes.length), fc.constantFrom(LEAF_SIZE, 2 * LEAF_SIZE)));
  fc.assert(
    fc.property(cuts, (at) => {
      const edges = [0, ...at.sort((a, b) => a - b), bytes.length];
      expect(rootOf(edges.slice(1).map((end, index) => bytes.subarray(edges[index], end)))).toEqual(rootOf([bytes]));
    }),
    { seed: 1, numRuns: 20 },
  );
});

test.each([
  ['CIDv0', { cidVersion: 0, rawLeaves: false, layout: balanced({ maxChildrenPerNode: 3 }) }],
  ['trickle', { layout: trickle({ maxChildrenPerNode: 3, layerRepeat: 2 }) }],
] as const)('any range of a %s tree is read, from few of its blocks', async (_name, options) => {
  const bytes = randomBytes(500);
  const blocks = new Map();
  const store = { put: async (cid, block) => void blocks.set(`${cid}`, Buffer.from(block)) ?? cid };
  const { cid } = await importByteStream([bytes], store, { ...options, chunker: fixedSize({ chunkSize: 10 }) });

  await fc.assert(
    fc.asyncProperty(fc.nat(499), fc.nat(40), async (start, length) => {
      const end = Math.min(start + length + 1, 500);
      let fetched = 0;
      const source = async (block) => {
        fetched++;
        return blocks.get(`${block}`);
      };
      const chunks = [];
      for await (const chunk of readFile(`${cid}`, { start, end }, source)) chunks.push(chunk);
      expect(Buffer.concat(chunks)).toEqual(bytes.subarray(start, end));
      expect(fetched).toBeLessThan(blocks.size / 3);
    }),
    { seed: 1 },
  );
});
