import { expect, test } from 'vitest';
import { OPERATIONS } from '../../src/s3/table.ts';
import { parsePolicy } from '../../src/s3/wire/policy-document.ts';
import type { Keys } from '../../src/store/keys.ts';

const TEXT =
  '{ "Statement": { "Effect": "Allow", "Principal": "*", "Action": "s3:GetObject", "Resource": "arn:aws:s3:::media/é*" } }';
/** No principal here is a key. */
const parse = (bytes: Buffer) => parsePolicy(bytes, { bucket: 'media', operations: OPERATIONS, keys: {} as Keys });

test.each([
  ['big-endian UTF-16', Buffer.from(`\uFEFF${TEXT}`, 'utf16le').swap16()],
  ['UTF-16 without a mark', Buffer.from(TEXT, 'utf16le')],
  ['curly quotes', Buffer.from(TEXT.replace(/"(.*?)"/g, '“$1”'))],
  ['a code fence', Buffer.from(['```json', TEXT, '```', ''].join('\r\n'))],
  ['no-break spaces', Buffer.from(TEXT.replaceAll(' ', '\u00A0'))],
])('a policy with %s', (_, bytes) => {
  expect(parse(bytes).text).toBe(TEXT);
});

test('curly quotes in a key stay, and a legacy code page is refused', () => {
  expect(parse(Buffer.from(TEXT.replace('é', '“a”'))).statements[0]?.resources).toEqual(['media/“a”*']);
  expect(() => parse(Buffer.from(TEXT, 'latin1'))).toThrow('must be UTF-8');
});
