import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { resetMfs } from '../../src/ipfs/managed/repo.ts';
import { KUBO_BINARY, type Kubo } from '../support/kubo.ts';

/** The block files written after `time`. The node must be stopped. */
export function blocksWrittenAfter({ repo }: Kubo, time: number) {
  return readdirSync(join(repo, 'blocks'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.data'))
    .sort()
    .map((name) => join(repo, 'blocks', name))
    .filter((file) => statSync(file).mtimeMs > time);
}

/** Starts the node as its operator would: if it has lost its MFS root, with an empty one. */
export async function startAgain(kubo: Kubo) {
  try {
    await kubo.start();
  } catch (error) {
    if (!/MFS|filesroot/.test(String(error))) throw error;
    if (!(await resetMfs(KUBO_BINARY, kubo.repo))) throw error;
    await kubo.start();
  }
}
