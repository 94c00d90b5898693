import { hash } from 'node:crypto';
import { join } from 'node:path';
import { Catalog } from '../../dist/catalog/catalog.js';
import { Database } from '../../dist/catalog/database.js';
import { blockOf, RAW } from '../../dist/ipfs/block.js';
import { GROUP_SIZE } from '../../dist/reconciler/groups.js';
import { flush } from '../../dist/util/files.js';

export const BUCKET = 'media';
export const FOLDERS = 1000;

/** A write is a savepoint, within which each statement costs more than the one before. */
const KEYS_PER_WRITE = 8;

const INSERT_GROUP = 'INSERT INTO groups (id, root, members, pinned_at, replicas) VALUES (?, ?, ?, 0, 0)';
const INSERT_FORM = `INSERT INTO forms (content_id, kind, state, since, cid, dag_size, group_id)
  VALUES (@id, 'published', 'held', @at, @cid, @size, @groupId)`;
const INSERT_OBJECT = `INSERT INTO objects (bucket, key, content_id, form, size, etag, modified_at, owner, attributes)
  VALUES (@bucket, @key, @id, 'published', @size, @etag, @at, @owner, @attributes)`;

export const keyOf = (name, index) => `files/${index % FOLDERS}/${hash('md5', `${name} ${index}`)}.jpg`;

const cidOf = (text) => blockOf(RAW, Buffer.from(text)).cid.toString();

function writeEach(db, keys, change) {
  const writes = [];
  for (let first = 0; first < keys.length; first += KEYS_PER_WRITE) {
    writes.push(db.write(() => keys.slice(first, first + KEYS_PER_WRITE).forEach(change)));
  }
  return Promise.all(writes);
}

const settingsOf = (dataDir) => ({
  databasePath: join(dataDir, 'metadata.db'),
  sqliteJournalMode: 'wal',
  sqliteSynchronous: 'off',
});

/** Or the server's first checkpoint would wait for all that was seeded without syncing. */
const flushSeeded = (dataDir) => flush(settingsOf(dataDir).databasePath);

/**
 * Adds the rows of `count` distinct objects that are pinned and mirrored, modelled on a real one. The node has none of
 * them. Their groups are full, so the reconciler has no reason to touch one. The rows are written in their final state,
 * since taking each through the states on the way costs several times as much.
 */
export async function seedRows(dataDir, count) {
  const db = Database.open(settingsOf(dataDir));
  const model = db.one('SELECT etag, modified_at AS at, owner, attributes FROM objects');
  const keys = Array.from({ length: count }, (_, index) => keyOf('seeded', index)).sort();

  function addObject(key, groupId) {
    const [cid, size] = [cidOf(key), key.length];
    const { id } = db.one('INSERT INTO contents (cid, size) VALUES (?, ?) RETURNING id', cid, size);
    const values = { ...model, id, cid, size, groupId, bucket: BUCKET, key };
    db.run(INSERT_FORM, values);
    db.run(INSERT_OBJECT, values);
  }

  const groups = Math.floor(count / GROUP_SIZE);
  const writes = [];
  for (let number = 0; number < groups; number++) {
    const members = keys.slice(number * GROUP_SIZE, number === groups - 1 ? count : (number + 1) * GROUP_SIZE);
    const id = hash('md5', `group ${number}`).slice(0, 16);
    writes.push(
      db.write(() => db.run(INSERT_GROUP, id, cidOf(id), members.length)),
      writeEach(db, members, (key) => addObject(key, id)),
    );
  }
  await Promise.all(writes).finally(() => db.close());
  await flushSeeded(dataDir);
}

/** Adds real objects, as CopyObject would: each has the content of the bucket's first, and is yet to be mirrored. */
export async function seedCopies(dataDir, keys) {
  const catalog = new Catalog(settingsOf(dataDir));
  const [model] = catalog.objects.page(BUCKET, '', 1);
  const copy = (key) => catalog.objects.replace(undefined, { ...model, key });
  await writeEach(catalog, keys, copy).finally(() => catalog.close());
  await flushSeeded(dataDir);
}
