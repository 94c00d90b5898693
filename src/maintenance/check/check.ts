import { type Form, isPinned } from '../../catalog/forms.ts';
import type { Group } from '../../catalog/groups.ts';
import { countCopies } from '../../ipfs/cluster-pinning.ts';
import { NodeUnavailableError } from '../../ipfs/errors.ts';
import { findDamage, findPinFault } from '../../reconciler/damage.ts';
import { pinName } from '../../reconciler/groups.ts';
import { describeNodes, requireClusterIfUsed } from '../../reconciler/node-watch.ts';
import { messageOf } from '../../util/errors.ts';
import { mapAhead } from '../../util/map-ahead.ts';
import { formPages, type Site } from '../site.ts';
import { checkMirror } from './check-mirror.ts';
import type { Finding } from './findings.ts';

const GROUPS_PER_PAGE = 256;
const CONCURRENT_READS = 4;

/** By group id. */
type PinFaults = Map<string, { problem: 'unpinned' | 'under-replicated'; detail: string }>;

/**
 * Compares the catalog with the spool, the pins and the mirror, and changes nothing. The server may be at work
 * meanwhile, so whatever looks wrong is looked at again before it counts. Findings come a page at a time.
 */
export async function* check(site: Site, { deep }: { deep: boolean }): AsyncGenerator<Finding[]> {
  const { catalog, kubo, progress } = site;
  progress('Checking the catalog');
  const faults = catalog.upkeep.faults();
  if (faults.length > 0) return yield faults.map((detail) => ({ problem: 'catalog-damaged', detail }));

  requireClusterIfUsed(kubo, catalog);
  yield await findOtherNode(site);

  progress('Checking pins');
  yield await findUnknownPins(site);
  const pinFaults = await findPinFaults(site);

  const total = catalog.upkeep.totals().forms;
  let done = 0;
  for (const forms of formPages(catalog)) {
    const findings: Finding[] = [];
    const checks = mapAhead(forms, CONCURRENT_READS - 1, (form) => checkForm(site, form, deep, pinFaults));
    for await (const found of checks) {
      findings.push(...found);
      progress(`Checking content: ${++done}`, done / Math.max(total, done));
    }
    yield findings;
  }
  try {
    yield* checkMirror(site);
  } catch (error) {
    // A cluster goes on without its first node, and that is just when it is checked.
    if (!(kubo.cluster && error instanceof NodeUnavailableError)) throw error;
    yield [{ problem: 'mirror-unchecked', detail: `the first node of RPC_ADDRESS is away: ${error.message}` }];
  }
}

async function findOtherNode({ catalog, kubo }: Site): Promise<Finding[]> {
  const peerId = await kubo.peerId();
  const known = catalog.identity.peerIds();
  if (known.includes(peerId) || !catalog.groups.hasAny()) return [];
  // Whichever of a cluster's nodes we know vouches for the others.
  const present = (await kubo.cluster?.nodeIds()) ?? [];
  if (present.includes(peerId) && present.some((id) => known.includes(id))) return [];
  const detail = `this node is ${peerId}, and the content was pinned on ${describeNodes(known)}`;
  return [{ problem: 'other-node', detail }];
}

/** A root is recorded before it is pinned, forgotten after it is unpinned, and never used twice. */
async function findUnknownPins({ store, catalog, pinning }: Site): Promise<Finding[]> {
  const prefix = pinName(store.id, '');
  const findings: Finding[] = [];
  for (const [root, name] of await pinning.list(prefix)) {
    const groupId = name.slice(prefix.length);
    if (catalog.groups.knowsRoot(groupId, root) || !(await pinning.isPinned(root))) continue;
    findings.push({ problem: 'unknown-pin', root, groupId, detail: `the catalog does not know ${root} (${name})` });
  }
  return findings;
}

async function findPinFaults(site: Site): Promise<PinFaults> {
  const faults: PinFaults = new Map();
  for (let after: string | undefined = ''; after !== undefined; ) {
    const groups = site.catalog.groups.after(after, GROUPS_PER_PAGE);
    for (const group of groups) {
      const fault = await findPinFault(site, group);
      const detail = fault ?? (await findShortfall(site, group));
      if (detail) faults.set(group.id, { problem: fault ? 'unpinned' : 'under-replicated', detail });
    }
    after = groups.at(-1)?.id;
  }
  return faults;
}

async function findShortfall({ catalog, kubo, settings }: Site, { id, root }: Group): Promise<string | undefined> {
  if (!kubo.cluster) return undefined;
  const copies = countCopies((await kubo.cluster.status([root])).get(root));
  const isShort = copies < settings.clusterReplicas && catalog.groups.find(id)?.root === root;
  return isShort ? `the cluster has ${copies} of ${settings.clusterReplicas} copies` : undefined;
}

async function checkForm(site: Site, form: Form, deep: boolean, pinFaults: PinFaults): Promise<Finding[]> {
  const findings: Finding[] = [];
  const spoolFault = await findSpoolFault(site, form);
  if (spoolFault) findings.push({ problem: 'spool-damaged', form, detail: spoolFault });

  if (form.state === 'lost') {
    findings.push({ problem: 'lost', form, detail: 'it is damaged on the node, and there is no other copy here' });
  } else if (isMissingInheritance(site, form)) {
    findings.push({ problem: 'lost', form, detail: 'aricanduva listed it, but the node does not have it' });
  } else if (isPinned(form)) {
    const pinFault = pinFaults.get(form.pin.groupId);
    // What has had no pin may have been collected.
    const mustRead = deep || pinFault?.problem === 'unpinned';
    const damage = form.damage ? 'it waits to be mended' : mustRead && (await findDamage(site, form));
    if (damage) findings.push({ problem: 'damaged', form, detail: damage });
    else if (pinFault) findings.push({ ...pinFault, form });
  }
  return findings;
}

/** Its sealed form too, which waits for ever to be made from it. */
function isMissingInheritance({ catalog }: Site, form: Form): boolean {
  const sources = form.state === 'unspooled' ? catalog.forms.of(form.content.id) : [form];
  return sources.some(({ state, failures }) => state === 'inherited' && failures > 0);
}

async function findSpoolFault({ store, catalog }: Site, { content }: Form): Promise<string | undefined> {
  const copy = catalog.contents.spoolCopy(content.id);
  if (!copy) return undefined;
  try {
    for await (const _block of store.spool.blocks(copy));
    return undefined;
  } catch (error) {
    // Its file goes when the copy is dropped or replaced.
    const isCurrent = JSON.stringify(catalog.contents.spoolCopy(content.id)?.extents) === JSON.stringify(copy.extents);
    return isCurrent ? messageOf(error) : undefined;
  }
}
