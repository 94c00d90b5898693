import { createHmac } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HmacKey } from '../../src/util/hmac.ts';

test("it agrees with Node's, for keys and messages on both sides of every limit", () => {
  const message = fc.oneof(
    fc.uint8Array({ maxLength: 700, size: 'max' }),
    fc.string({ unit: 'binary', maxLength: 200, size: 'max' }),
  );
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 130, size: 'max' }), message, message, (key, first, second) => {
      const ours = new HmacKey(key);
      const signed = ours.sign(first);
      expect(ours.signToHex(second)).toBe(createHmac('sha256', key).update(second).digest('hex'));
      expect(signed).toEqual(createHmac('sha256', key).update(first).digest());
    }),
    { seed: 1, numRuns: 1000 },
  );
});
