import type { FormKind } from './model.ts';

/**
 * Each state but `held` and `lost` is one reconciler job's work.
 *
 *     unspooled ──► waiting ──► unproven ──► held        any state ──► unneeded ──► gone
 *                      ▲            │
 *                      └─ damaged ◄─┘
 *
 * - `inherited`: on the node under aricanduva's pin, and not yet read by us. Reading it makes it `held`.
 * - `unspooled`: needed, but the bytes must first be fetched into the spool from the content's other form.
 * - `waiting`: spooled, and to be pinned.
 * - `unproven`: pinned, but the node has not served it back yet.
 * - `held`: the node has served it back.
 * - `damaged`: the node failed to. Its blocks are to be replaced.
 * - `lost`: damaged on the node, with nothing here to mend it from. An equal upload makes it `damaged`, and a repair
 *   that puts its blocks back makes it `held`.
 * - `unneeded`: no object has this form.
 *
 * The rule that everything here serves: a content that has objects is spooled, or has a form that is `held` or
 * `inherited`. Only damage to the node can break it, and then the content's forms are `lost`.
 */
export type FormState = 'inherited' | 'unspooled' | 'waiting' | 'unproven' | 'held' | 'damaged' | 'lost' | 'unneeded';

export const FORM_KINDS: readonly FormKind[] = ['published', 'sealed'];

export interface FormFacts {
  /** Absent when there is no such form yet. */
  state: FormState | undefined;
  pinned: boolean;
  /** Its pinned blocks were found not to be whole. This outlasts changes of state, until it is mended. */
  broken: boolean;
  hasObjects: boolean;
}

export interface ContentFacts extends Record<FormKind, FormFacts> {
  spooled: boolean;
}

export interface Settlement extends Record<FormKind, FormState | undefined> {
  keepSpoolCopy: boolean;
}

/** What follows from the rows as they are. Asking twice changes nothing. */
export function settle({ spooled, published, sealed }: ContentFacts): Settlement {
  const states = { published: nextState(published, sealed, spooled), sealed: nextState(sealed, published, spooled) };
  // With nothing pinned, a reader that began before the last delete has only the spool to finish from.
  const keepSpoolCopy =
    (!published.pinned && !sealed.pinned) || needsSpool(states.published) || needsSpool(states.sealed);
  return { ...states, keepSpoolCopy };
}

function nextState(form: FormFacts, other: FormFacts, spooled: boolean): FormState | undefined {
  if (!form.hasObjects) {
    const isOnlySource = other.hasObjects && !isHeld(other) && !spooled;
    if (form.state === undefined) return undefined;
    if (!isOnlySource) return 'unneeded';
    return form.broken ? 'lost' : form.state;
  }
  if (isHeld(form)) return 'held';
  if (!spooled && form.state === 'inherited') return 'inherited';
  if (!spooled) return isHeld(other) || other.state === 'inherited' ? 'unspooled' : 'lost';
  if (form.state === 'damaged' || form.broken) return 'damaged';
  return form.pinned ? 'unproven' : 'waiting';
}

function isHeld({ state, broken }: FormFacts): boolean {
  return state === 'held' && !broken;
}

function needsSpool(state: FormState | undefined): boolean {
  return state === 'waiting' || state === 'unproven' || state === 'damaged';
}
