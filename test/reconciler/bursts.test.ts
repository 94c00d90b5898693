import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Bursts } from '../../src/reconciler/bursts.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** For each of `count` commits 10 ms apart, whether background work had to wait after it. */
function waits(bursts: Bursts, count: number, writes: number) {
  return Array.from({ length: count }, () => {
    vi.advanceTimersByTime(10);
    bursts.noteCommit(writes);
    return performance.now() < bursts.end();
  });
}

test('one writer, however fast, never holds background work up', () => {
  expect(waits(new Bursts(), 100, 1)).not.toContain(true);
});

test('many writers hold it up for three seconds, and again only after a lull', () => {
  const bursts = new Bursts();
  expect(waits(bursts, 500, 8)).toEqual([...Array(300).fill(true), ...Array(200).fill(false)]);
  vi.advanceTimersByTime(100);
  expect(waits(bursts, 1, 8)).toEqual([true]);
});
