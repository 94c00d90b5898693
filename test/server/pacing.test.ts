import { expect, test } from 'vitest';
import { Pacing } from '../../src/server/pacing.ts';

const MIB = 2 ** 20;

test('large writes go out in order, 8 MiB to a turn, and small ones at once', async () => {
  const pacing = new Pacing();
  const sent: number[] = [];
  for (let number = 0; number < 20; number++) void Promise.resolve(pacing.delayFor(MIB)).then(() => sent.push(number));
  expect(pacing.delayFor(100 * 2 ** 10)).toBeUndefined();

  await Promise.resolve();
  const counts = [sent.length];
  for (let turn = 0; turn < 3; turn++) {
    await new Promise(setImmediate);
    counts.push(sent.length);
  }
  expect(counts).toEqual([8, 16, 20, 20]);
  expect(sent).toEqual([...Array(20).keys()]);
  expect(pacing.delayFor(MIB)).toBeUndefined();
});
