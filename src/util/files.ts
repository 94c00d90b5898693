import { open, rename, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';

/** Flushes a file, or a folder's entries. */
export async function flush(path: string): Promise<void> {
  // Windows cannot flush a folder, nor a file through a handle that only reads.
  if (process.platform === 'win32') return;
  const handle = await open(path);
  await handle.sync().finally(() => handle.close());
}

/** After a power cut, `to` is what it was before or all of `from`. */
export async function moveIntoPlace(from: string, to: string): Promise<void> {
  await flush(from);
  await rename(from, to);
  await flush(dirname(to));
}

/** Replaces a file whole or not at all. Only its owner may read it. */
export async function writeFileDurably(path: string, data: string | Uint8Array): Promise<void> {
  const draft = `${path}.new`;
  await writeFile(draft, data, { mode: 0o600, flush: true });
  await moveIntoPlace(draft, path);
}
