import { expect, test } from 'vitest';
import { BlockCache } from '../../src/content/block-cache.ts';

const SIZE = 10_000;

async function fullCache() {
  const cache = new BlockCache(4.5 * SIZE);
  const read = (key: string, readers = 1) =>
    cache.fetch(
      key,
      async () => Buffer.alloc(SIZE),
      () => (cache.admit(key, { size: SIZE, contentSize: SIZE, readers }) ? 'kept' : undefined),
    );
  const kept = (keys: string) => [...keys].filter((key) => cache.find(key)).join('');
  for (const key of 'abcd') await read(key);
  return { read, kept };
}

test('a pass over many blocks leaves a full cache as it was', async () => {
  const { read, kept } = await fullCache();
  for (const key of 'efghij') await read(key);
  expect(kept('abcdefghij')).toBe('abcd');
});

test('a full cache makes room for a block that is asked for again, or by several at once', async () => {
  const { read, kept } = await fullCache();
  for (const key of 'efe') await read(key);
  await read('g', 2);
  expect(kept('abcdefg')).toBe('cdeg');
});

test('all the blocks of a content go in if there is just room for them', async () => {
  const cache = new BlockCache(8.5 * SIZE);
  const admit = (key: string) => cache.admit(key, { size: SIZE, contentSize: 2 * SIZE, readers: 1 });
  for (const key of 'abcdefgh') {
    expect(admit(key)).toBe(true);
    await cache.fetch(
      key,
      async () => Buffer.alloc(SIZE),
      () => 'kept',
    );
  }
  expect(admit('i')).toBe(false);
});
