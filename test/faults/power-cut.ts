import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Kubo } from '../support/kubo.ts';

/** The block files written after `time`. The node must be stopped. */
export function blocksWrittenAfter({ repo }: Kubo, time: number) {
  return readdirSync(join(repo, 'blocks'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.data'))
    .sort()
    .map((name) => join(repo, 'blocks', name))
    .filter((file) => statSync(file).mtimeMs > time);
}

/** Starts the node as its operator would: if it has lost its MFS root, by doing what its message says. */
export async function startAgain(kubo: Kubo) {
  try {
    await kubo.start();
  } catch (error) {
    if (!/MFS|filesroot/.test(String(error))) throw error;
    await kubo.cli('files', 'chroot', '--confirm');
    await kubo.start();
  }
}
