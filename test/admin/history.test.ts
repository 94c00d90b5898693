import { expect, onTestFinished, test, vi } from 'vitest';
import { History } from '../../src/admin/history.ts';

test('keeps a day in a few columns, adding traffic up and keeping the peak of the backlog', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const now = { served: 0, redirected: 0, backlog: 0 };
  const history = new History(() => ({ ...now }));
  history.start(expect.unreachable);

  now.served = 7;
  expect(history.timeline().steps).toMatchObject([{ served: 7, redirected: 0 }]);

  for (let minute = 1; minute <= 3000; minute++) {
    Object.assign(now, { served: now.served + 1, redirected: now.redirected + 2, backlog: minute === 2990 ? 9 : 1 });
    vi.advanceTimersByTime(60_000);
  }
  const { steps, stepSeconds } = history.timeline();
  expect(stepSeconds).toBe(1800);
  expect(steps).toHaveLength(48);
  expect(steps[0]).toMatchObject({ served: 30, redirected: 60, backlog: 1 });
  expect(steps.at(-1)).toEqual({ served: 29, redirected: 58, backlog: 9, endsAt: Date.now() });
});
