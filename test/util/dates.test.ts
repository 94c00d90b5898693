import fc from 'fast-check';
import { expect, test } from 'vitest';
import { httpDate, isoSeconds } from '../../src/util/dates.ts';

test('they agree with Date, whatever was asked before', () => {
  const aroundMidnight = fc.integer({ min: -1500, max: 1500 }).map((ms) => Date.UTC(2024, 1, 29) + ms);
  fc.assert(
    fc.property(
      fc.oneof(
        aroundMidnight,
        fc.date({ noInvalidDate: true }).map(Number),
        fc.nat().map((seconds) => seconds * 1001),
      ),
      (time) => {
        expect(httpDate(time)).toBe(new Date(time).toUTCString());
        expect(isoSeconds(time)).toBe(new Date(time).toISOString().replace(/\d{3}Z/, '000Z'));
      },
    ),
    { seed: 1, numRuns: 2000 },
  );
});
