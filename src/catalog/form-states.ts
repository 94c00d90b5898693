import type { FormKind } from './model.ts';

/**
 * Each state but `held` is one reconciler job's work.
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
 * - `unneeded`: no object has this form.
 *
 * The rule that everything here serves: a content that has objects is spooled, or has a form that is `held` or
 * `inherited`.
 */
export type FormState = 'inherited' | 'unspooled' | 'waiting' | 'unproven' | 'held' | 'damaged' | 'unneeded';

export const FORM_KINDS: readonly FormKind[] = ['published', 'sealed'];

export interface FormFacts {
  /** Absent when there is no such form yet. */
  state: FormState | undefined;
  pinned: boolean;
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
    const isOnlySource = other.hasObjects && other.state !== 'held' && !spooled;
    return form.state === undefined || isOnlySource ? form.state : 'unneeded';
  }
  if (form.state === 'held') return 'held';
  if (!spooled) return form.state === 'inherited' ? 'inherited' : 'unspooled';
  if (form.state === 'damaged') return 'damaged';
  return form.pinned ? 'unproven' : 'waiting';
}

function needsSpool(state: FormState | undefined): boolean {
  return state === 'waiting' || state === 'unproven' || state === 'damaged';
}
