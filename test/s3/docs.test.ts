import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { resolveOperation } from '../../src/s3/resolve.ts';
import { OPERATIONS } from '../../src/s3/table.ts';
import { refuseUnsupportedHeaders } from '../../src/s3/wire/unsupported-headers.ts';

const page = readFileSync(new URL('../../docs/s3.md', import.meta.url), 'utf8');

/** What is written as code in the table under a heading. */
function listedUnder(heading: string) {
  const section = page.split(/^## /m).find((text) => text.startsWith(heading)) ?? '';
  const table = section.match(/^\|.*/gm)?.join('') ?? '';
  return [...table.matchAll(/`([^`]+)`/g)].map((match) => match[1] ?? '');
}

test('docs/s3.md lists exactly the operations', () => {
  expect(listedUnder('Operations').sort()).toEqual(OPERATIONS.map(({ name }) => name).sort());
});

test('what docs/s3.md calls not implemented is refused as such', () => {
  const listed = listedUnder('Not implemented');
  expect(listed).not.toEqual([]);
  const refusal = expect.objectContaining({ code: 'NotImplemented' });
  for (const item of listed) {
    const [before = '', subresource] = item.split('?');
    if (subresource === undefined) {
      expect(() => refuseUnsupportedHeaders(new Map([[item, 'x']])), item).toThrow(refusal);
      continue;
    }
    for (const method of before ? [before.trim()] : ['GET', 'PUT', 'POST', 'DELETE']) {
      const request = { method, query: new Map([[subresource, '']]), headers: new Map() };
      for (const scope of ['bucket', 'object'] as const)
        expect(() => resolveOperation(request, scope), item).toThrow(refusal);
    }
  }
});
