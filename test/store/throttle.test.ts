import { afterEach, expect, test, vi } from 'vitest';
import { ClientLeftError, LONGEST_WAIT_MS, Throttle } from '../../src/store/throttle.ts';

afterEach(() => vi.useRealTimers());

/** One place, which is taken, and room for one to wait. */
function fullThrottle() {
  const throttle = new Throttle<string>(1, 1);
  const fetched: string[] = [];
  let release = () => {};
  throttle.run('first', () => new Promise((resolve) => (release = () => resolve('first'))));
  function ask(key: string, hasBegun = false) {
    let leave = () => {};
    const onLeave = (listener) => {
      leave = listener;
      return () => {};
    };
    const fetch = async () => fetched.push(key) && key;
    const result = throttle.run(key, fetch as () => Promise<string>, { hasBegun, onLeave });
    return { result, leave: () => leave() };
  }
  return { ask, fetched, release: () => release() };
}

test('those who wait for one thing share a turn, which outlives the one who asked first', async () => {
  const { ask, fetched, release } = fullThrottle();
  const [first, second, third] = [ask('a'), ask('a'), ask('a')];
  await expect(ask('b').result).rejects.toMatchObject({ reason: 'busy' });
  first.leave();
  await expect(first.result).rejects.toThrow(ClientLeftError);
  release();
  expect(await Promise.all([second.result, third.result])).toEqual(['a', 'a']);
  expect(fetched).toEqual(['a']);
});

test('a client that leaves frees its place in the queue', async () => {
  const { ask, fetched, release } = fullThrottle();
  const gone = ask('a');
  gone.leave();
  await expect(gone.result).rejects.toThrow(ClientLeftError);
  const next = ask('b');
  release();
  expect([await next.result, fetched]).toEqual(['b', ['b']]);
});

test('neither a full queue nor a long wait fails a download that has begun', async () => {
  vi.useFakeTimers();
  const { ask, release } = fullThrottle();
  const [fresh, begun] = [ask('a'), ask('b', true)];
  vi.advanceTimersByTime(LONGEST_WAIT_MS);
  await expect(fresh.result).rejects.toMatchObject({ reason: 'busy' });
  release();
  expect(await begun.result).toBe('b');
});
