import { mkdtemp, readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { tryLockFolder } from '../../catalog/lock.ts';

const PREFIX = 'pinbridge-scratch-';

/** A folder this new may be just about to be locked. */
const NEWBORN_MS = 5000;

/** Gives `work` a private folder, and removes those that killed commands left. They hold catalogs in the plain. */
export async function withScratch<Result>(parent: string, work: (folder: string) => Promise<Result>): Promise<Result> {
  for (const name of await readdir(parent)) {
    // In a shared temporary folder it may be another user's.
    if (name.startsWith(PREFIX)) await removeIfAbandoned(join(parent, name)).catch(() => {});
  }
  const folder = await mkdtemp(join(parent, PREFIX));
  const lock = tryLockFolder(folder);
  try {
    return await work(folder);
  } finally {
    lock?.release();
    await rm(folder, { recursive: true, force: true });
  }
}

async function removeIfAbandoned(folder: string): Promise<void> {
  const lock = (await stat(folder)).mtimeMs < Date.now() - NEWBORN_MS && tryLockFolder(folder);
  if (!lock) return;
  lock.release();
  await rm(folder, { recursive: true });
}
