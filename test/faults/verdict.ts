import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { buildFile } from '../../src/content/unixfs/file.ts';
import { LeafHasher } from '../../src/content/unixfs/leaves.ts';
import { outcome, texts } from '../s3/harness.ts';
import type { Bridge } from '../support/bridge.ts';
import type { Kubo } from '../support/kubo.ts';
import { blockFile, mfsTree, pinsNamed } from '../support/node-state.ts';
import { until } from '../support/wait.ts';
import { BUCKET, type Workload } from './workload.ts';

export const MIRROR = 'mirror';

/** Above the longest that a failing form is set aside. */
const SETTLE_MS = 100_000;

interface Scene {
  bridge: Bridge;
  kubo: Kubo;
  workload: Workload;
  spoolFolder: string;
  strangersPins: Map<string, string>;
}

/** Throws unless, with the faults over, the store comes to be exactly what its clients were told. */
export async function judge({ bridge, kubo, workload, spoolFolder, strangersPins }: Scene) {
  const { model } = workload;
  const readAll = async () => {
    for (const key of model.keys()) workload.check(key, await workload.send('GET', key));
  };
  const drained = () =>
    eventually('the backlog and the spool empty', async () => {
      const { backlog, spool } = await bridge.health();
      const left = { objects: backlog.objects, mirror: backlog.mirror, bytes: spool.bytes };
      assert.deepEqual({ ...left, files: readdirSync(spoolFolder) }, { objects: 0, mirror: 0, bytes: 0, files: [] });
    });

  // A client whose CreateMultipartUpload went unanswered never learnt the id.
  const open = await workload.insist('GET', '?uploads');
  for (const [index, id] of texts(open, 'UploadId').entries()) {
    await workload.insist('DELETE', `${texts(open, 'Key')[index]}?uploadId=${id}`);
  }
  await readAll();
  await drained();
  await readAll();
  assert.deepEqual(await listKeys(workload), [...model.keys()].sort());

  const published = [...model].filter(([, { isPrivate }]) => !isPrivate);
  const mirror = Object.fromEntries(published.map(([key, { bytes }]) => [key, cidOf(bytes)]));
  await eventually('the mirror matches', async () => {
    assert.deepEqual(await mfsTree(kubo, `/${MIRROR}/${BUCKET}`), mirror);
  });

  const forms = new Set([...model.values()].map(({ bytes, isPrivate }) => `${isPrivate} ${cidOf(bytes)}`));
  await eventually('each form is pinned once, and nothing else is', async () => {
    let members = 0;
    for (const root of (await pinsNamed(kubo, 'pinbridge:')).keys()) {
      members += (await kubo.rpc('dag/get', { arg: root, offline: true })).Links.length - 1;
    }
    assert.equal(members, forms.size);
  });

  // From here on, only our pins keep anything on the node.
  await bridge.stop();
  await kubo.rpc('files/rm', { arg: `/${MIRROR}`, force: true });
  await kubo.rpc('repo/gc', { silent: true });
  await bridge.start();
  await readAll();

  for (const key of model.keys()) assert.equal(outcome(await workload.insist('DELETE', key)), '204');
  await drained();
  await eventually('no pin of ours is left', async () => {
    assert.deepEqual(await pinsNamed(kubo, 'pinbridge:'), new Map());
  });
  await kubo.rpc('repo/gc', { silent: true });
  assert.deepEqual(await pinsNamed(kubo, 'stranger'), strangersPins);
  for (const cid of strangersPins.keys()) {
    assert.equal(cidOf(readFileSync(blockFile(kubo, cid))), cid, "a stranger's block is damaged");
  }
}

async function eventually(what: string, check: () => Promise<void>) {
  await until(() => check().then(() => true), { timeout: SETTLE_MS }).catch(({ cause }) => {
    assert.fail(`It never came true that ${what}: ${cause?.message}`);
  });
}

async function listKeys(workload: Workload, after = ''): Promise<string[]> {
  const keys = texts(await workload.insist('GET', `?list-type=2&start-after=${encodeURIComponent(after)}`), 'Key');
  return keys.length === 0 ? [] : [...keys, ...(await listKeys(workload, keys.at(-1)))];
}

function cidOf(bytes: Buffer) {
  const leaves = new LeafHasher();
  leaves.update(bytes);
  return buildFile(leaves.digest(), bytes.length).root.cid.toString();
}
