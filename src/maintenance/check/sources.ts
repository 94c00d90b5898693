import type { Content, FormKind } from '../../catalog/model.ts';
import type { SealingKey } from '../../content/sealing/key.ts';
import { unseal } from '../../content/sealing/unseal.ts';
import { type BlockSource, readFile } from '../../content/unixfs/read.ts';

/** A content in one form, somewhere outside the store. */
export interface Copy {
  kind: FormKind;
  root: string;
  blocks: BlockSource;
}

/** A place to mend from, such as a backup. */
export type CopySource = (content: Content) => Copy[];

/** A copy cannot be read. It says nothing about other copies. */
export class BadCopyError extends Error {
  override readonly name = 'BadCopyError';
}

/** The plain bytes of a copy, verified on the way. */
export function readCopy({ kind, root, blocks }: Copy, size: number, key: SealingKey): AsyncIterable<Buffer> {
  const whole = { start: 0, end: size };
  if (kind === 'published') return readFile(root, whole, blocks);
  return unseal(key, size, whole, (range) => readFile(root, range, blocks));
}
