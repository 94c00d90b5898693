import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { loadSettings } from '../../src/config/load.ts';
import { Store } from '../../src/store/store.ts';
import { bodyOf } from '../support/service.ts';
import { tempDir } from '../support/temp.ts';

const SCANS = `
  WITH pending AS (SELECT * FROM forms WHERE state IN ('unspooled', 'waiting', 'damaged') OR (state = 'inherited' AND failures = 0))
  SELECT (SELECT total(size) FROM contents WHERE id IN (SELECT content_id FROM objects)) AS distinctBytes,
         (SELECT total(size) FROM extents) + (SELECT total(size) FROM parts) AS spoolBytes,
         (SELECT count(*) FROM mirror_queue) AS mirror,
         (SELECT count(DISTINCT content_id) FROM pending) AS contents,
         (SELECT total(size) FROM contents WHERE id IN (SELECT content_id FROM pending)) AS bytes,
         (SELECT min(since) FROM pending) AS oldestSince`;

test('the totals equal scans of their tables after any sequence of changes', async () => {
  const settings = loadSettings({}, { DATA_DIR: tempDir('data'), SQLITE_SYNCHRONOUS: 'off' });
  const store = await Store.open(settings, { owner: true, create: true, blocks: expect.unreachable });
  const db = new Sqlite(join(settings.dataDir, 'metadata.db'));
  onTestFinished(() => store.close().then(() => void db.close()));
  const { catalog, objects, uploads } = store;
  await store.buckets.create('media', 'root');

  const description = { owner: 'root', headers: {}, metadata: {} };
  const refOf = (n: number) => ({ bucket: 'media', key: `key-${n}` });
  const formsOf = (n: number) => catalog.forms.of(catalog.contents.findByCid(cids[n])?.id ?? 0);
  const cids = ['', '', ''];
  let upload = await uploads.create({ ...refOf(0), description });
  const put = (acl?: 'private') => async (n: number, m: number) => {
    cids[m] = (await objects.put(refOf(n), { ...description, acl }, bodyOf('x'.repeat(10 ** m)))).content.cid;
  };
  const withForm = (change: (form: ReturnType<typeof formsOf>[number]) => void) => (n: number, m: number) =>
    catalog.write(() =>
      formsOf(n)
        .slice(m % 2, (m % 2) + 1)
        .forEach(change),
    );
  const steps: ((n: number, m: number) => unknown)[] = [
    put(),
    put('private'),
    (n) => objects.delete(refOf(n)),
    withForm((form) => catalog.forms.conclude(form, 'held')),
    withForm((form) => catalog.forms.conclude(form, 'damaged')),
    withForm((form) => catalog.forms.delete(form)),
    withForm((form) => catalog.forms.postpone(form, 0, 1)),
    (n) =>
      db
        .prepare("UPDATE forms SET state = 'inherited', failures = 0 WHERE content_id = ?")
        .run(formsOf(n)[0]?.content.id ?? 0),
    withForm(({ content }) => catalog.foreign.saveFindings(content, { outline: [], size: content.size + 1, md5: '' })),
    () => catalog.write(() => catalog.mirror.remove(catalog.mirror.ready(2))),
    (n, m) => uploads.putPart(upload, n + 1, bodyOf('y'.repeat(m + 1))),
    async () => {
      await catalog.write(() => catalog.uploads.delete(upload.id));
      upload = await uploads.create({ ...refOf(0), description });
    },
  ];

  const choices = fc.tuple(fc.integer({ min: 0, max: steps.length - 1 }), fc.nat(2), fc.nat(2));
  for (const [step, n, m] of fc.sample(choices, { seed: 1, numRuns: 600, unbiased: true })) {
    await steps[step](n, m);
    expect({
      distinctBytes: catalog.contents.distinctBytes(),
      spoolBytes: catalog.contents.spooledBytes(),
      mirror: catalog.mirror.size(),
      ...catalog.forms.backlog(),
    }).toEqual(db.prepare(SCANS).get());
  }
});
