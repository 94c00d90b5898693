import type { Catalog } from '../../catalog/catalog.ts';
import type { Form, PinnedForm } from '../../catalog/forms.ts';
import type { ObjectRef } from '../../catalog/model.ts';

/** Something that a check found, with what a repair needs to know of it. */
export type Finding = { detail: string } & (
  | { problem: 'catalog-damaged' }
  | { problem: 'other-node' | 'mirror-unchecked' }
  | { problem: 'unknown-pin'; root: string; groupId: string }
  | { problem: 'unpinned' | 'under-replicated' | 'damaged'; form: PinnedForm }
  | { problem: 'lost' | 'spool-damaged'; form: Form }
  | {
      problem: 'mirror-missing' | 'mirror-stale' | 'mirror-foreign' | 'mirror-unreadable';
      ref: ObjectRef;
      cid?: string;
    }
);

/** A finding as the operator sees it: once for each key that it affects. */
export interface Problem extends Partial<ObjectRef> {
  problem: Finding['problem'];
  detail: string;
}

/** The others are worth knowing, but harm no object. */
export function isDamage({ problem }: Problem): boolean {
  return !['unknown-pin', 'under-replicated', 'mirror-foreign', 'mirror-unchecked'].includes(problem);
}

export function* problemsOf(catalog: Catalog, finding: Finding): Generator<Problem> {
  const { problem, detail } = finding;
  if ('form' in finding) {
    const { content, kind } = finding.form;
    for (const ref of catalog.objects.refsOf(content.id, kind)) yield { problem, ...ref, detail };
  } else {
    yield { problem, ...('ref' in finding && finding.ref), detail };
  }
}
