import type { Usage } from '../../../catalog/model.ts';
import type { Environment } from '../../../config/load.ts';
import type { Settings } from '../../../config/settings.ts';
import { emptyBucket } from '../../../store/buckets.ts';
import { StoreError } from '../../../store/errors.ts';
import { ROOT_OWNER } from '../../../store/keys.ts';
import type { Store } from '../../../store/store.ts';
import { formFor } from '../../../store/visibility.ts';
import { messageOf, OperatorError } from '../../../util/errors.ts';
import { inParallel } from '../../../util/in-parallel.ts';
import { amount } from '../../report/bucket-report.ts';
import { type OutputOptions, Progress, print, printable, table } from '../../report/output.ts';
import { withReconciler, withStore } from '../../with-store.ts';
import { type Action, Copier } from './copier.ts';
import { FolderSource } from './folder-source.ts';
import type { DefaultAcl, Entry, Omission, Source } from './source.ts';

export interface ImportOptions extends OutputOptions {
  dryRun?: boolean;
  overwrite?: boolean;
  parallel: number;
  defaultAcl: DefaultAcl;
}

type Tally = Record<Action | 'published' | 'sealed', Usage> & { leftOut: number; failed: number };

export async function importMedia(
  settings: Settings,
  env: Environment,
  [from, bucket]: [string, string],
  options: ImportOptions,
): Promise<void> {
  await (options.dryRun ? withStore : withReconciler)(settings, async (store) => {
    const source = /^\w+:\/\//.test(from)
      ? await (await import('./s3-source.ts')).S3Source.open(from, env, options.defaultAcl, options.parallel)
      : await FolderSource.open(from, settings.dataDir, options.defaultAcl);
    const tally = await transfer(store, source, bucket, options);
    const notes = [...source.notes(), ...notesOn(tally, store, options)];
    print(options, { bucket, dryRun: options.dryRun ?? false, ...tally, notes }, () =>
      [describe(tally, options), ...notes]
        .map((text) => `${text}\n`)
        .join('\n')
        .trimEnd(),
    );
    if (tally.failed > 0) process.exitCode = 1;
  });
}

async function transfer(store: Store, source: Source, name: string, options: ImportOptions): Promise<Tally> {
  const { dryRun = false, overwrite = false, parallel } = options;
  const progress = new Progress();
  const bucket = dryRun
    ? (store.buckets.find(name) ?? emptyBucket(name, ROOT_OWNER))
    : await store.buckets.findOrCreate(name, ROOT_OWNER);
  const [total, done] = [none(), none()];
  const tally: Tally = {
    ...{ copied: none(), relabelled: none(), unchanged: none(), kept: none() },
    ...{ published: none(), sealed: none(), leftOut: 0, failed: 0 },
  };
  const show = (note = ''): void =>
    progress.show(`${amount(done)} of ${amount(total)}${note}`, done.bytes / (total.bytes || 1));
  const copier = new Copier(store, { bucket: name, dryRun, overwrite, onWait: () => show(', waiting for the node') });

  function omit({ key, reason, isFault }: Omission): void {
    tally[isFault ? 'failed' : 'leftOut']++;
    progress.end();
    console.error(printable(`${isFault ? 'Failed' : 'Left out'}: ${key}: ${reason}`));
  }

  async function bringIn(entry: Entry): Promise<void> {
    try {
      const { action, description } = await copier.bringIn(entry);
      count(tally[action], entry);
      count(tally[formFor(bucket, entry.key, description)], entry);
    } catch (error) {
      if (error instanceof OperatorError) throw error;
      const isFault = !(error instanceof StoreError && error.reason === 'purged');
      omit({ key: entry.key, reason: messageOf(error), isFault });
    }
    count(done, entry);
    show();
  }

  try {
    // Listed twice, so that a source of any size needs no memory.
    for await (const entry of source.entries()) {
      if ('size' in entry) count(total, entry);
      progress.show(`Found ${amount(total)}`);
    }
    await inParallel(source.entries(), parallel, async (entry) => ('size' in entry ? bringIn(entry) : omit(entry)));
    return tally;
  } finally {
    progress.end();
  }
}

function none(): Usage {
  return { objects: 0, bytes: 0 };
}

function count(usage: Usage, { size }: Entry): void {
  usage.objects++;
  usage.bytes += size;
}

function describe(tally: Tally, { dryRun }: ImportOptions): string {
  const ifAny = (label: string, usage: Usage): string[][] => (usage.objects > 0 ? [[label, amount(usage)]] : []);
  return table([
    [dryRun ? 'To copy' : 'Copied', amount(tally.copied)],
    ...ifAny('Given another ACL', tally.relabelled),
    ...ifAny('Unchanged', tally.unchanged),
    ...ifAny('Kept as they are', tally.kept),
    ['Published on IPFS', amount(tally.published)],
    ['Sealed', amount(tally.sealed)],
  ]);
}

function notesOn({ kept, failed }: Tally, store: Store, { dryRun }: ImportOptions): string[] {
  return [
    kept.objects > 0 && 'Objects that something else has written to the bucket were kept. --overwrite replaces them.',
    failed > 0 && `${failed} could not be imported, for the reasons above. Another run tries only what is missing.`,
    dryRun && 'This was a dry run, and nothing has changed.',
    !dryRun &&
      store.status().backlog.objects > 0 &&
      'What was copied is safely stored. The server pins the rest of it, as "pinbridge status" shows.',
  ].filter((note) => typeof note === 'string');
}
