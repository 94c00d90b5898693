import fc from 'fast-check';
import { expect, it } from 'vitest';
import { matchesWildcard } from '../../src/access/wildcard.ts';

const textOf = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 7 });

it('agrees with the equivalent regular expression', () => {
  const agrees = fc.property(textOf('a', '/', '🐘', '*', '?'), textOf('a', '/', '🐘', '*', '\n'), (pattern, text) => {
    const oracle = new RegExp(`^${pattern.replaceAll('?', '.').replaceAll('*', '.*')}$`, 'su');
    expect(matchesWildcard(pattern, text)).toBe(oracle.test(text));
  });
  fc.assert(agrees, { seed: 1, numRuns: 5000 });
});

it('finishes a pattern on which a regular expression would not', () => {
  expect(matchesWildcard(`${'*a'.repeat(200)}b`, 'a'.repeat(1024))).toBe(false);
});
