import { readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, test } from 'vitest';
import { SOURCES } from './support/sources.ts';

/** The folders of `src/`. Each may import only from those after it. */
const LAYERS = [
  'cli',
  'admin',
  'apps',
  'maintenance',
  'server',
  's3',
  'access',
  'delivery',
  'reconciler',
  'store',
  'catalog',
  'content',
  'ipfs',
  'config',
  'util',
];

const RELATIVE_IMPORT = /\b(?:from |import |import\()'(\.[^']*)'/g;
const SQL =
  /['"`]\s*(?:SELECT\s|INSERT (?:OR \w+ )?INTO|UPDATE \w+\s+SET|DELETE FROM|(?:CREATE|DROP|ALTER) (?:TABLE|INDEX)|PRAGMA |VACUUM\b)|'better-sqlite3'/;

const layerOf = (path: string) => LAYERS.indexOf(path.split('/')[0] ?? '');

test('every source file is in a known layer', () => {
  expect(SOURCES.map(({ path }) => path).filter((path) => layerOf(path) < 0)).toEqual([]);
});

test('docs/architecture.md lists the layers in their order', () => {
  const page = readFileSync(new URL('../docs/architecture.md', import.meta.url), 'utf8');
  expect(page.match(/(?<=^\| `src\/)\w+/gm)).toEqual(LAYERS);
});

test('imports point down', () => {
  const imports = SOURCES.flatMap(({ path, text }) =>
    [...text.matchAll(RELATIVE_IMPORT)].map(([, target]) => ({ from: path, to: posix.join(path, '..', target) })),
  );
  expect(imports).toContainEqual({ from: 'cli/program/server-commands.ts', to: 'cli/commands/run.ts' });
  expect(imports.filter(({ from, to }) => layerOf(to) < layerOf(from))).toEqual([]);
});

test('SQL is in the catalog and nowhere else', () => {
  const withSql = SOURCES.filter(({ text }) => SQL.test(text)).map(({ path }) => path);
  expect(withSql).toContain('catalog/objects.ts');
  expect(withSql.filter((path) => !path.startsWith('catalog/'))).toEqual([]);
});
