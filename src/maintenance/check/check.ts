import { type Form, isPinned } from '../../catalog/forms.ts';
import { findDamage, findPinFault } from '../../reconciler/damage.ts';
import { pinName } from '../../reconciler/groups.ts';
import { messageOf } from '../../util/errors.ts';
import { mapAhead } from '../../util/map-ahead.ts';
import { formPages, type Site } from '../site.ts';
import { checkMirror } from './check-mirror.ts';
import type { Finding } from './findings.ts';

const GROUPS_PER_PAGE = 256;
const CONCURRENT_READS = 4;

/**
 * Compares the catalog with the spool, the pins and the mirror, and changes nothing. The server may be at work
 * meanwhile, so whatever looks wrong is looked at again before it counts. Findings come a page at a time.
 */
export async function* check(site: Site, { deep }: { deep: boolean }): AsyncGenerator<Finding[]> {
  const { catalog, kubo, progress } = site;
  progress('Checking the catalog');
  const faults = catalog.upkeep.faults();
  if (faults.length > 0) return yield faults.map((detail) => ({ problem: 'catalog-damaged', detail }));

  const peerId = await kubo.peerId();
  const known = catalog.identity.peerIds();
  if (!known.includes(peerId) && catalog.groups.hasAny()) {
    yield [
      { problem: 'other-node', detail: `this node is ${peerId}, and the content was pinned on ${known.join(', ')}` },
    ];
  }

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
  yield* checkMirror(site);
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

/** By group id. */
async function findPinFaults(site: Site): Promise<Map<string, string>> {
  const faults = new Map<string, string>();
  for (let after: string | undefined = ''; after !== undefined; ) {
    const groups = site.catalog.groups.after(after, GROUPS_PER_PAGE);
    for (const group of groups) {
      const fault = await findPinFault(site, group);
      if (fault) faults.set(group.id, fault);
    }
    after = groups.at(-1)?.id;
  }
  return faults;
}

async function checkForm(site: Site, form: Form, deep: boolean, pinFaults: Map<string, string>): Promise<Finding[]> {
  const findings: Finding[] = [];
  const spoolFault = await findSpoolFault(site, form);
  if (spoolFault) findings.push({ problem: 'spool-damaged', form, detail: spoolFault });

  if (form.state === 'lost') {
    findings.push({ problem: 'lost', form, detail: 'it is damaged on the node, and there is no other copy here' });
  } else if (form.state === 'inherited' && form.failures > 0) {
    findings.push({ problem: 'lost', form, detail: 'aricanduva listed it, but the node does not have it' });
  } else if (isPinned(form)) {
    const pinFault = pinFaults.get(form.pin.groupId);
    // What has had no pin may have been collected.
    const damage = form.damage ? 'it waits to be mended' : (deep || pinFault) && (await findDamage(site, form));
    if (damage) findings.push({ problem: 'damaged', form, detail: damage });
    else if (pinFault) findings.push({ problem: 'unpinned', form, detail: pinFault });
  }
  return findings;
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
