import type { Form } from '../../catalog/forms.ts';
import type { Block } from '../../ipfs/block.ts';
import { hasBlock } from '../../ipfs/has-block.ts';
import { type Context, type Job, setAside } from '../context.ts';
import { blocksOf } from '../form-blocks.ts';
import { changeGroup, GROUP_SIZE, type Member } from '../groups.ts';

/** Keeps small uploads from waiting long behind a run of videos. */
const MAX_BATCH_BYTES = 64 * 2 ** 20;

/** A pin costs the node about ten fsyncs whatever its size, so under load a batch is given this long to fill. */
const LINGER_MS = 250;

/** Puts waiting forms on the node and pins them: at once on an idle bridge, in batches on a busy one. */
export function pinWaiting(): Job {
  let busyUntil = 0;
  return async (context) => {
    const { catalog } = context;
    // Until a review is through, a form may be about to turn out private.
    if (catalog.buckets.nextReview()) return false;
    const [oldest] = catalog.forms.due('waiting', 0, 1);
    if (!oldest) return false;
    const linger = Math.min(busyUntil, oldest.since + LINGER_MS) - Date.now();
    if (linger > 0 && !catalog.forms.hasWaiting(GROUP_SIZE)) {
      context.wakeIn(linger);
      return false;
    }
    const batch = nextBatch(catalog.forms.due('waiting', 0, GROUP_SIZE));

    await context.node.confirm();
    await pinBatch(context, batch).catch((error) => setAside(context, batch, 'pin', error));
    busyUntil = batch.length > 1 ? Date.now() + LINGER_MS : 0;
    return true;
  };
}

/** Forms that failed together are retried in ever smaller batches, until the one at fault is alone. */
function nextBatch(waiting: Form[]): Form[] {
  const failures = waiting[0]?.failures ?? 0;
  let bytes = 0;
  return waiting
    .filter((form) => form.failures === failures)
    .slice(0, Math.ceil(GROUP_SIZE / 4 ** Math.min(failures, 4)))
    .filter(({ content }, index) => {
      bytes += content.size;
      return index === 0 || bytes <= MAX_BATCH_BYTES;
    });
}

async function pinBatch(context: Context, batch: Form[]): Promise<void> {
  const { catalog, kubo } = context;
  const members: Member[] = [];
  const unreadable = new Map<Form, unknown>();

  async function* blocks(): AsyncGenerator<Block> {
    for (const form of batch) {
      // It may have been deleted or made private while those before it went in.
      const copy = catalog.forms.isUnchanged(form) && catalog.contents.spoolCopy(form.content.id);
      if (!copy) continue;
      try {
        const { cid, dagSize } = yield* blocksOf(context, form, copy);
        members.push({ form, cid, dagSize });
      } catch (error) {
        unreadable.set(form, error);
      }
    }
  }
  await kubo.putBlocks(context.isOwnNode ? blocks() : onlyNew(context, blocks()));
  for (const [form, error] of unreadable) await setAside(context, [form], 'read from the spool', error);
  if (members.length === 0) return;

  // After a failure, a new group rules out that the old one was the cause.
  const [smallest] = members[0]?.form.failures === 0 ? catalog.groups.smallest(1) : [];
  const mayBeNetworked = !context.isOwnNode || context.settings.ipfsNetwork === 'public';
  await changeGroup(context, {
    group: smallest && smallest.members + members.length <= GROUP_SIZE ? smallest : undefined,
    add: members,
    alongside() {
      for (const { form } of members) {
        catalog.forms.settle(form.content.id);
        if (mayBeNetworked && form.kind === 'published') catalog.announcements.enqueue(form.content.id);
        if (form.failures > 0) catalog.mirror.enqueueContent(form.content.id);
      }
    },
  });
}

/**
 * Kubo writes a block anew unless it remembers having it. Without an fsync, that would let a power cut empty a block
 * that a stranger's pin or another of our contents has long relied on.
 */
async function* onlyNew({ kubo }: Context, blocks: AsyncIterable<Block>): AsyncGenerator<Block> {
  for await (const block of blocks) if (!(await hasBlock(kubo.rpc, block.cid))) yield block;
}
