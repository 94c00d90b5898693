import { setTimeout as sleep } from 'node:timers/promises';
import { CID } from 'multiformats/cid';
import { type Form, isPinned, type PinnedForm } from '../../catalog/forms.ts';
import type { Content } from '../../catalog/model.ts';
import type { BlockSource } from '../../content/unixfs/read.ts';
import { walkBlocks } from '../../content/unixfs/walk.ts';
import type { Block } from '../../ipfs/block.ts';
import { BadBlockError } from '../../ipfs/errors.ts';
import { readFault } from '../../reconciler/damage.ts';
import { pinName } from '../../reconciler/groups.ts';
import { purgedError, StoreError } from '../../store/errors.ts';
import { receive } from '../../store/intake.ts';
import { OperatorError } from '../../util/errors.ts';
import { mapAhead } from '../../util/map-ahead.ts';
import { formPages, type Site, withLease } from '../site.ts';
import type { Finding } from './findings.ts';
import { BadCopyError, type CopySource, readCopy } from './sources.ts';

const CONCURRENT_FORMS = 8;
const BYTES_PER_IMPORT = 4 * 2 ** 20;

/** Finding a provider in the DHT takes several seconds. */
const SEARCH_MS = 20_000;

/** Each search that finds nothing takes its whole timeout, so after this many in a row the network is left alone. */
const MAX_NETWORK_MISSES = 64;

const POLL_MS = 200;
/** How long the reconciler may go without finishing anything. */
const PATIENCE_MS = 10 * 60_000;

export interface RepairOptions {
  backup?: CopySource | undefined;
  removeUnknownPins?: boolean | undefined;
}

/** Mends what a check found. Only the reconciler changes pins: this records what is wanted, brings bytes, and waits. */
export class Repair {
  private readonly groupsToPin = new Set<string>();
  private isOnOtherNode = false;
  private networkMissesLeft = 0;

  constructor(
    private readonly site: Site,
    private readonly options: RepairOptions,
  ) {}

  /** Takes in one page of a check's findings. */
  async note(findings: Finding[]): Promise<void> {
    const { catalog } = this.site;
    if (findings.length === 0) return;
    await catalog.write(() => {
      for (const finding of findings) this.record(finding);
    });
    for (const finding of findings) if (finding.problem === 'spool-damaged') await this.respool(finding.form);
  }

  /** Called when the check is through, so that no group is pinned before all its damage is known. */
  async finish(): Promise<void> {
    const { catalog, kubo } = this.site;
    if (this.isOnOtherNode) await adoptNode(this.site, await holdsOtherStore(this.site));
    // What is left of lost content has no pin from the first step until the last.
    await withLease(catalog, async () => {
      await catalog.write(() => {
        for (const groupId of this.groupsToPin) catalog.upkeep.requestRepin(groupId);
      });
      await this.awaitReconciler();

      if (await kubo.hasPeers()) this.networkMissesLeft = MAX_NETWORK_MISSES;
      await this.mendLost();
      await this.awaitReconciler();
    });
  }

  private record(finding: Finding): void {
    const { catalog } = this.site;
    // The reconciler sees to that, after giving the peer time to come back.
    if (finding.problem === 'under-replicated') return;
    if ('form' in finding && finding.form.pin && finding.problem !== 'spool-damaged') {
      this.groupsToPin.add(finding.form.pin.groupId);
    }
    if (finding.problem === 'damaged') {
      catalog.forms.setDamage(finding.form, 'found');
      if (!this.isOnOtherNode) catalog.mirror.checkContent(finding.form.content.id);
    }
    if (finding.problem === 'mirror-unreadable') catalog.mirror.checkLater([finding.ref], 0);
    if (finding.problem === 'other-node') {
      this.isOnOtherNode = true;
      // The damage recorded from here on is this node's. Acted upon at the old one, it would unpin whole contents.
      catalog.identity.replacePeerIds([]);
    }
    if (finding.problem === 'mirror-missing' || finding.problem === 'mirror-stale') {
      catalog.mirror.enqueue(finding.ref, finding.cid ?? null);
    }
    if (finding.problem === 'unknown-pin' && this.options.removeUnknownPins) {
      if (!catalog.groups.knowsRoot(finding.groupId, finding.root))
        catalog.groups.intend(finding.groupId, finding.root);
    }
  }

  private async mendLost(): Promise<void> {
    const { catalog, progress } = this.site;
    const total = catalog.upkeep.totals().forms;
    let done = 0;
    for (const forms of formPages(catalog)) {
      const back = new Set<Form>();
      const lost = forms.filter(({ state }) => state === 'lost');
      const putBack = async (form: Form): Promise<void> => {
        if (isPinned(form) && (await this.putBack(form))) back.add(form);
      };
      done += forms.length - lost.length;
      for await (const _ of mapAhead(lost, CONCURRENT_FORMS - 1, putBack)) {
        progress(`Fetching content: ${++done}`, done / Math.max(total, done));
      }
      if (back.size > 0) {
        await catalog.write(() => {
          for (const form of [...back].filter(isPinned)) catalog.forms.setDamage(form, 'undone');
        });
      }
      // One form that is back mends the other.
      const safe = new Set([...back].map(({ content }) => content.id));
      for (const form of lost) if (!safe.has(form.content.id)) await this.respool(form);
    }
  }

  /** Gives the node the blocks that it lacks of a form, under the form's own CID. Resolves to whether it is whole. */
  private async putBack(form: PinnedForm): Promise<boolean> {
    const { kubo } = this.site;
    const copy = this.options.backup?.(form.content).find(({ root }) => root === form.pin.cid);
    let batch: Block[] = [];
    const source: BlockSource = async (cid) => {
      try {
        // A cluster takes seconds to give up on each block that no peer has.
        return await kubo.getBlock(cid, copy === undefined);
      } catch (error) {
        if (!(error instanceof BadBlockError)) throw error;
        // The node takes no block that it believes it has.
        if (error.fault === 'damaged') await kubo.removeBlocks([error.cid]);
      }
      const bytes = await copy?.blocks(cid).catch(ignoreUnreadable);
      if (!bytes) return this.askNetwork(cid);
      batch.push({ cid, bytes });
      return bytes;
    };
    try {
      for await (const _block of walkBlocks(CID.parse(form.pin.cid), source)) {
        if (batch.reduce((sum, { bytes }) => sum + bytes.length, 0) < BYTES_PER_IMPORT) continue;
        await kubo.putBlocks(batch);
        batch = [];
      }
    } catch (error) {
      return ignoreUnreadable(error) ?? false;
    }
    if (batch.length > 0) await kubo.putBlocks(batch);
    return (await readFault(this.site, form)) === undefined;
  }

  private async askNetwork(cid: CID): Promise<Buffer> {
    if (this.networkMissesLeft <= 0) throw new BadBlockError(cid.toString(), 'missing');
    try {
      const bytes = await this.site.kubo.findBlock(cid, SEARCH_MS);
      this.networkMissesLeft = MAX_NETWORK_MISSES;
      return bytes;
    } catch (error) {
      this.networkMissesLeft--;
      throw error;
    }
  }

  /** Puts a content's plain bytes in the spool, from which the reconciler makes whatever form is needed. */
  private async respool({ content }: Form): Promise<void> {
    const { store, catalog } = this.site;
    const hasRoom = (): boolean => !store.spool.isOverHalfFull() || catalog.upkeep.repairsLeft() === 0;
    for (const chunks of this.plainCopies(content)) {
      await this.drain(() => (hasRoom() ? 0 : catalog.upkeep.repairsLeft()));
      try {
        return await receive(store.spool, { size: content.size, chunks }, ({ extent, leaves }) =>
          catalog.write(() => {
            if (catalog.purges.has(content.cid)) throw purgedError();
            const forms = catalog.forms.of(content.id);
            if (forms.length === 0) return;
            catalog.contents.saveSpoolCopy(content.id, { leaves, extents: [extent] });
            for (const form of forms) catalog.forms.postpone(form, 0, 1);
            catalog.forms.settle(content.id);
          }),
        );
      } catch (error) {
        if (error instanceof StoreError && error.reason === 'no-room') throw new OperatorError(error.message);
        ignoreUnreadable(error);
      }
    }
  }

  private plainCopies(content: Content): AsyncIterable<Buffer>[] {
    const { store } = this.site;
    const copies = this.options.backup?.(content) ?? [];
    return [store.contents.read(content), ...copies.map((copy) => readCopy(copy, content.size, store.sealingKey))];
  }

  private async awaitReconciler(): Promise<void> {
    const { upkeep } = this.site.catalog;
    await this.drain(() => upkeep.repairsLeft());
    await this.drain(upkeep.watchQueues());
  }

  private async drain(countLeft: () => number): Promise<void> {
    let least = { count: Number.POSITIVE_INFINITY, at: Date.now() };
    for (let count = countLeft(); count > 0; count = countLeft()) {
      if (count < least.count) least = { count, at: Date.now() };
      if (Date.now() > least.at + PATIENCE_MS) {
        throw new OperatorError('The repair is stuck, and will go on in the server. Its log says what holds it up.');
      }
      this.site.progress(`Pinning and mirroring: ${count} to go`);
      await sleep(POLL_MS);
    }
  }
}

/** Makes the node at hand the store's own. Two stores in one mirror folder would delete each other's entries. */
export async function adoptNode({ catalog, kubo }: Site, isMirrorTaken: boolean): Promise<void> {
  const peerId = await kubo.peerId();
  await catalog.write(() => {
    catalog.upkeep.setMirrorApart(isMirrorTaken);
    catalog.identity.replacePeerIds([peerId]);
    catalog.foreign.forgetAllPins();
  });
}

export async function holdsOtherStore({ store, pinning }: Site): Promise<boolean> {
  const names = (await pinning.list('pinbridge:')).values();
  return [...names].some((name) => !name.startsWith(pinName(store.id, '')));
}

/** One copy that cannot be read is no reason to stop. A node that is away is. */
function ignoreUnreadable(error: unknown): undefined {
  const isUnreadable = error instanceof StoreError && ['unreadable', 'purged'].includes(error.reason);
  if (!(isUnreadable || error instanceof BadBlockError || error instanceof BadCopyError)) throw error;
}
