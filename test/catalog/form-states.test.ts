import { expect, test } from 'vitest';
import { type ContentFacts, settle } from '../../src/catalog/form-states.ts';

const KINDS = ['published', 'sealed'] as const;
const ABSENT = { state: undefined, pinned: false, broken: false, hasObjects: false };

function settled(facts: ContentFacts): ContentFacts {
  const next = settle(facts);
  return {
    spooled: facts.spooled && next.keepSpoolCopy && KINDS.some((kind) => next[kind]),
    published: { ...facts.published, state: next.published },
    sealed: { ...facts.sealed, state: next.sealed },
  };
}

/** Everything that a client or a job can do next. */
function* successors(facts: ContentFacts, withDecay: boolean) {
  const hasObjects = KINDS.some((kind) => facts[kind].hasObjects);
  const doubted = (form) => (form.state === 'held' ? { ...form, state: 'unproven' } : form);
  for (const kind of KINDS) {
    const form = facts[kind];
    const other = kind === 'published' ? 'sealed' : 'published';
    const change = (to, rest = {}) => ({ ...facts, [kind]: { ...form, ...to }, ...rest });

    yield change({ ...doubted(form), hasObjects: true }, { spooled: true, [other]: doubted(facts[other]) }); // upload
    yield change({ hasObjects: false }); // delete
    if (hasObjects) yield change({ hasObjects: true }); // copy
    if (hasObjects) yield change({ hasObjects: true }, { [other]: { ...facts[other], hasObjects: false } }); // new ACL
    if (form.state === undefined) continue;
    // Pinning may have started under an earlier state. A form leaves its group only if it has not changed meanwhile.
    if (!form.pinned && form.state !== 'inherited') yield change({ pinned: true });
    if (withDecay && form.pinned) yield change({ broken: true });
    if (form.broken) yield change({ broken: false, state: 'held' }); // its blocks are put back
    if (form.state === 'unneeded') yield change(ABSENT);
    if (form.state === 'damaged') yield change({ pinned: false, broken: false });
    // Mending starts from `damaged`, and no state leads back to `inherited`.
    if (!form.pinned && form.state !== 'inherited') yield change({ state: 'waiting' });
    if (form.state === 'inherited') yield change({ state: 'held', pinned: true });
    if (form.state === 'unspooled') yield { ...facts, spooled: true };
    if (form.state === 'unproven') yield* [change({ state: 'held' }), change({ state: 'damaged' })];
  }
}

function reachable(withDecay: boolean) {
  const seen = new Set<string>();
  const queue: ContentFacts[] = [
    { spooled: false, published: ABSENT, sealed: ABSENT },
    { spooled: false, published: { ...ABSENT, state: 'inherited', hasObjects: true }, sealed: ABSENT },
  ];
  for (const facts of queue) {
    expect(settled(facts)).toEqual(facts);
    for (const next of [...successors(facts, withDecay)].map(settled)) {
      if (!seen.has(JSON.stringify(next))) queue.push(next);
      seen.add(JSON.stringify(next));
    }
  }
  expect(seen.size).toBeGreaterThan(40);
  return queue.filter((facts) => KINDS.some((kind) => facts[kind].hasObjects));
}

const hasCopy = (facts: ContentFacts) =>
  facts.spooled || KINDS.some((kind) => ['held', 'inherited'].includes(facts[kind].state));

test('in every state that can be reached, a content with objects has a copy that can be trusted', () => {
  for (const facts of reachable(false)) expect(hasCopy(facts), JSON.stringify(facts)).toBe(true);
});

test('when blocks decay, a needed form is lost exactly if no copy is left, and a broken one is never trusted', () => {
  for (const facts of reachable(true)) {
    for (const { state, broken, hasObjects } of KINDS.map((kind) => facts[kind])) {
      if (hasObjects) expect(state === 'lost', JSON.stringify(facts)).toBe(!hasCopy(facts));
      if (broken) expect(['held', 'unproven'], JSON.stringify(facts)).not.toContain(state);
    }
  }
});
