import { inspect } from 'node:util';
import { bech32 } from '@scure/base';
import { expect, test } from 'vitest';
import { SealingKey, SealingKeyError } from '../../../src/content/sealing/key.ts';

const key = SealingKey.generate();
const identity = key.toFileText().trim().split('\n').at(-1) ?? '';

test('every generated key is new', () => {
  expect(key.recipient).toMatch(/^age1[a-z0-9]{58}$/);
  expect(SealingKey.generate().recipient).not.toBe(key.recipient);
});

test.each([
  ['as written', key.toFileText()],
  ['without a final newline', identity],
  ['from a Windows editor', `\uFEFF# mine\r\n\r\n${identity} \r\n`],
  ['with a byte order mark on the key', `\uFEFF${identity}`],
])('reads a file %s', (_, text) => {
  expect(SealingKey.parse(text).toFileText()).toBe(key.toFileText());
});

test.each([
  ['no key', '# nothing\n', /holds no key/],
  ['the public key', key.recipient, /holds a public key/],
  ['two keys', `${identity}\n${identity}`, /keep one key/],
  ['a key under a passphrase', '-----BEGIN AGE ENCRYPTED FILE-----\nYWdl\n', /not a plain age X25519/],
  ['a cut key', identity.slice(0, -1), /damaged/],
  ['a mistyped key', identity.slice(0, -1) + (identity.endsWith('Q') ? 'P' : 'Q'), /damaged/],
  ['a short key', bech32.encodeFromBytes('age-secret-key-', new Uint8Array(31)).toUpperCase(), /damaged/],
])('explains a file with %s, and quotes none of it', (_, text, message) => {
  expect(() => SealingKey.parse(text)).toThrow(SealingKeyError);
  expect(() => SealingKey.parse(text)).toThrow(message);
  expect(() => SealingKey.parse(text)).not.toThrow(identity.slice(16, 30));
});

test('a logged key has only public fields', () => {
  expect(Object.keys(key)).toEqual(['recipient', 'publicBytes', 'publicKey']);
  expect(inspect(key, { showHidden: true })).not.toContain(identity);
});
