import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openForm } from '../../src/access/form/multipart.ts';

const TYPE = 'multipart/form-data; boundary=edge';
const part = (name: string, value: string) =>
  `--edge\r\nContent-Disposition: form-data; name="${name}"; filename="é.txt"\r\n\r\n${value}\r\n`;
const formWith = (file: string) =>
  Buffer.from(`${part('Key', 'ключ')}${part('empty', '')}${part('file', file)}${part('late', 'x')}--edge--\r\n`);

async function read(body: Buffer, step = body.length) {
  async function* chunks() {
    for (let at = 0; at < body.length; at += step) yield body.subarray(at, at + step);
  }
  const { fields, filename, file } = await openForm(TYPE, chunks());
  const pieces = [];
  for await (const piece of file) pieces.push(piece);
  return { fields: Object.fromEntries(fields), filename, file: Buffer.concat(pieces).toString() };
}

test('a file that nearly holds the boundary arrives whole, however the body is cut up', async () => {
  const files = fc
    .array(fc.constantFrom('\r', '\n', '\r\n', '-', '\r\n--', '\r\n--edg', 'x', '--edge!'))
    .map((pieces) => pieces.join(''))
    .filter((file) => !`\r\n${file}`.includes('\r\n--edge'));
  await fc.assert(
    fc.asyncProperty(files, fc.integer({ min: 1, max: 400 }), async (file, step) => {
      expect(await read(formWith(file), step)).toEqual({ fields: { key: 'ключ', empty: '' }, filename: 'é.txt', file });
    }),
    { seed: 5, numRuns: 400 },
  );
});

test('a form that ends early is refused, wherever it ends', async () => {
  const body = formWith('hello');
  for (let length = 0; length < body.length - '\r\n'.length; length++) {
    await expect(read(body.subarray(0, length)), `at ${length}`).rejects.toMatchObject({
      code: 'MalformedPOSTRequest',
    });
  }
});

test('only the file may be large', async () => {
  const large = 'x'.repeat(300_000);
  expect((await read(formWith(large), 65_536)).file).toBe(large);
  for (const body of [large, part('a', large), part('file', 'a') + part('a', large)]) {
    await expect(read(Buffer.from(body), 65_536)).rejects.toMatchObject({ code: 'MaxPostPreDataLengthExceededError' });
  }
});
