import { FORM_KINDS } from '../../catalog/form-states.ts';
import type { Content } from '../../catalog/model.ts';
import type { Need } from '../../catalog/snapshot.ts';
import type { SealingKey } from '../../content/sealing/key.ts';
import type { Copy } from '../check/sources.ts';
import { type BackupFolder, entryNamer } from './folder.ts';
import { withScratch } from './scratch.ts';

export type BackupCopies = (content: Content) => (Copy & { dagSize: number })[];

/** Lets `work` look contents up in a backup, whichever snapshot brought them there. Nothing is written to it. */
export function withCopies<Result>(
  folder: BackupFolder,
  key: SealingKey,
  scratchParent: string,
  work: (copiesOf: BackupCopies, scratch: string) => Promise<Result>,
): Promise<Result> {
  folder.requireOf(key.recipient);
  const nameOf = entryNamer(key);
  return withScratch(scratchParent, (scratch) =>
    folder.withIndex(scratch, (index) => {
      const copiesOf: BackupCopies = (content) =>
        FORM_KINDS.flatMap((kind) => {
          const entry = index.find(nameOf(content, kind));
          return entry ? { kind, root: entry.root, dagSize: entry.dagSize, blocks: folder.packs.blocksOf(entry) } : [];
        });
      return work(copiesOf, scratch);
    }),
  );
}

/** The copies that a restore uses: those in the forms that are needed, or else the one in the other form. */
export function copiesFor({ content, kinds }: Need, copiesOf: BackupCopies): ReturnType<BackupCopies> {
  const all = copiesOf(content);
  const needed = all.filter(({ kind }) => kinds.includes(kind));
  return needed.length > 0 ? needed : all;
}
