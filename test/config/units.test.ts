import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatDuration, formatSize, parseDuration, parseSize } from '../../src/config/units.ts';

test('durations', () => {
  expect(['0', '250ms', '30s', '10m', '1.5h', '2d'].map(parseDuration)).toEqual([
    0, 250, 30e3, 600e3, 5400e3, 172_800e3,
  ]);
  expect([0, 1500, 120_000].map(formatDuration)).toEqual(['0', '1500ms', '2m']);
  for (const text of ['', '30', '-1s', 's', '1e3s', '5 weeks']) expect(parseDuration(text), text).toBeUndefined();
});

test('sizes', () => {
  expect(['0', '4096', '64MiB', '1.5 kib', '2GB'].map(parseSize)).toEqual([0, 4096, 64 << 20, 1536, 2e9]);
  expect([0, 1025, 32 << 20, 2e9].map(formatSize)).toEqual(['0', '1025B', '32MiB', '2GB']);
  for (const text of ['', '64M', '-1', 'MiB', '99999999TiB']) expect(parseSize(text), text).toBeUndefined();
});

test('what is formatted parses back to the same value', () => {
  const values = fc.tuple(fc.nat(), fc.constantFrom(1, 1000, 1024, 60_000, 2 ** 20)).map(([n, unit]) => n * unit);
  fc.assert(
    fc.property(values, (value) => {
      expect(parseDuration(formatDuration(value))).toBe(value);
      expect(parseSize(formatSize(value))).toBe(value);
    }),
    { seed: 1 },
  );
});
