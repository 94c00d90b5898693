import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const PAGES = [
  ...readdirSync(ROOT),
  ...readdirSync(join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' }).map((path) => join('docs', path)),
].filter((path) => path.endsWith('.md'));

const RELATIVE_LINK = /(?<=\]\()(?![a-z]+:)[^)\s]+/g;

/** Without its code blocks, in which a comment looks like a heading. */
const proseOf = (page: string) => readFileSync(join(ROOT, page), 'utf8').replace(/^ *```.*?^ *```/gms, '');

/** As GitHub makes them. */
function anchorsOf(page: string) {
  return (proseOf(page).match(/(?<=^#+ ).*/gm) ?? []).map((heading) =>
    heading
      .replace(/\]\([^)]*\)/g, '')
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-')
      .toLowerCase(),
  );
}

function resolves(page: string, link: string) {
  const [path, anchor] = link.split('#');
  const target = path ? join(dirname(page), path) : page;
  if (!existsSync(join(ROOT, target))) return false;
  return anchor === undefined || anchorsOf(target).includes(anchor);
}

test('every relative link in the docs leads to a file, and to its heading', () => {
  const links = PAGES.flatMap((page) => (proseOf(page).match(RELATIVE_LINK) ?? []).map((link) => ({ page, link })));
  expect(links).toContainEqual({ page: 'CONTRIBUTING.md', link: 'docs/architecture.md' });
  expect(links.filter(({ page, link }) => !resolves(page, link))).toEqual([]);
});

test.each(['absent.md', 'docs/s3.md#absent', '#absent'])('%s would be found broken', (link) => {
  expect(resolves('CONTRIBUTING.md', link)).toBe(false);
});
