import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { migrate } from '../../src/catalog/migrations.ts';
import { SOURCES } from '../support/sources.ts';

/** Their size follows what the operator sets up, or the work under way. Any other table counts as growing with the store. */
const SMALL_TABLES = 'store upkeep totals takeover leases nodes buckets usage keys grants hosts mirror_ranges'.split(
  ' ',
);

const FIRST_ROWS = 'It stops after the first rows';
const PENDING_ONLY = 'The index holds only pending work';
const COMMAND_ONLY = 'Only commands run it, in their own process';

/** `file method table`, and why that scan is acceptable. */
const ALLOWED_SCANS = {
  'announcements.ts next queue': FIRST_ROWS,
  'contents.ts findByFormCid forms': COMMAND_ONLY,
  'contents.ts hasReleasedFiles released_files': FIRST_ROWS,
  'contents.ts takeReleasedFiles released_files': FIRST_ROWS,
  'erasures.ts due erasures': FIRST_ROWS,
  'foreign.ts releasedPins inherited_pins': PENDING_ONLY,
  'groups.ts hasAny groups': FIRST_ROWS,
  'groups.ts hasRoot groups': COMMAND_ONLY,
  'groups.ts releaseReplaced loose_roots': COMMAND_ONLY,
  'groups.ts smallest groups': FIRST_ROWS,
  'mirror-queue.ts dueChecks mirror_checks': FIRST_ROWS,
  'mirror-queue.ts enqueueRange mirror_queue': FIRST_ROWS,
  'mirror-queue.ts keysBetween mirror_queue': COMMAND_ONLY,
  'mirror-queue.ts ready mirror_queue': FIRST_ROWS,
  'objects.ts withCid forms': COMMAND_ONLY,
  'purges.ts has purges': FIRST_ROWS,
  'purges.ts list purges': COMMAND_ONLY,
  'purges.ts unwiped purges': PENDING_ONLY,
  'upkeep.ts nextRepin repins': FIRST_ROWS,
  'upkeep.ts repairsLeft mirror_checks': COMMAND_ONLY,
  'upkeep.ts repairsLeft repins': COMMAND_ONLY,
  'upkeep.ts totals groups': 'One row for 256 contents, read by commands and once a step by the scrub',
  'uploads.ts count uploads': 'CONCURRENT_MULTIPART_UPLOAD bounds it',
  'uploads.ts partsOfSize parts': COMMAND_ONLY,
};

/** A snapshot is a copy that a command goes through from end to end. */
const LIVE_CATALOG = SOURCES.filter(({ path }) => path.startsWith('catalog/') && path !== 'catalog/snapshot.ts');

const CALL = /\bdb\s*\.(?:get|one|has|value|json|all|column|run|insert)\b(?:<[^(]*>)?\(\s*/g;
const EXPRESSION = /^(?:`([^`]*)`|'([^']*)'|"([^"]*)"|([A-Z_]+)\b|([\d_]+);)/;
const METHOD = /^ {2}(?:private |async |\*)*(\w+)(?:<.*>)?\(/gm;

const sqlite = new Sqlite(':memory:');
sqlite.pragma('foreign_keys = on');
migrate(sqlite);

/** The value of the literal or constant that `code` starts with. Anything else fails, so no statement is passed over. */
function evaluate(code: string, file: string): string {
  const [found, template, single, double, name, number] = EXPRESSION.exec(code) ?? [];
  if (!found) throw new Error(`Build SQL from literals and the file's own constants: ${code.slice(0, 80)}`);
  if (name) return evaluate(file.split(new RegExp(`const ${name} =\\s*`))[1] ?? `(${name})`, file);
  return template?.replace(/\$\{(.*?)\}/g, (_, inner) => evaluate(inner, file)) ?? single ?? double ?? number;
}

function explain(what: '' | 'QUERY PLAN', sql: string) {
  const positional = [...sql.matchAll(/\?/g)].map(() => null);
  const named = Object.fromEntries([...sql.matchAll(/@(\w+)/g)].map(([, name]) => [name, null]));
  return sqlite.prepare(`EXPLAIN ${what} ${sql}`).all(...positional, named) as { detail: string; opcode: string }[];
}

function scannedBy(sql: string) {
  const plan = explain('QUERY PLAN', sql).map(({ detail }) => detail);
  const subqueries = plan.map((step) => /^(?:CO-ROUTINE|MATERIALIZE) (\S+)/.exec(step)?.[1]);
  return plan
    .flatMap((step) => /^SCAN (?!CONSTANT ROW|pragma_|json_)(\w+)/.exec(step)?.[1] ?? [])
    .filter((table) => !SMALL_TABLES.includes(table) && !subqueries.includes(table));
}

test('no statement scans a table that grows with the store, but those listed', () => {
  const scans = LIVE_CATALOG.flatMap(({ path, text }) =>
    [...text.matchAll(CALL)].flatMap(({ 0: call, index }) => {
      const method = [...text.slice(0, index).matchAll(METHOD)].at(-1)?.[1];
      const tables = scannedBy(evaluate(text.slice(index + call.length), text));
      return tables.map((table) => `${path.slice('catalog/'.length)} ${method} ${table}`);
    }),
  );
  expect([...new Set(scans)].sort()).toEqual(Object.keys(ALLOWED_SCANS).sort());
});

test('the writes of every upload and delete build no temporary table, which would double their cost', () => {
  const perRequest = /^(?:insert|insertExtents|replace|enter|enqueue|savePart)$/;
  const statements = LIVE_CATALOG.filter(({ path }) => /contents|objects|forms|mirror|uploads/.test(path)).flatMap(
    ({ text }) =>
      [...text.matchAll(CALL)]
        .filter(({ index }) => perRequest.test([...text.slice(0, index).matchAll(METHOD)].at(-1)?.[1] ?? ''))
        .map(({ 0: call, index }) => evaluate(text.slice(index + call.length), text)),
  );
  expect(statements.join()).toContain('INSERT INTO forms');
  expect(statements.filter((sql) => explain('', sql).some(({ opcode }) => opcode === 'OpenEphemeral'))).toEqual([]);
});
