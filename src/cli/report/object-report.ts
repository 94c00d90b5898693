import type { Form } from '../../catalog/forms.ts';
import type { ObjectRef, StoredObject } from '../../catalog/model.ts';
import type { Store } from '../../store/store.ts';
import { type OutputOptions, printable, toStdout } from './output.ts';

export type PinState = 'pinned' | 'waiting' | 'inherited' | 'missing' | 'damaged';

export interface ObjectReport extends ObjectRef {
  size: number;
  /** What the node has it under. For a sealed object that is the ciphertext's, which is unknown until it is pinned. */
  cid: string | null;
  form: StoredObject['form'];
  state: PinState;
}

/** The width of a CIDv1 in base 32. Columns are fixed so that a listing of any length can stream. */
const CID_WIDTH = 59;

export function reportOn({ catalog }: Store, { bucket, key, content, form: kind }: StoredObject): ObjectReport {
  const form = catalog.forms.find(content.id, kind);
  const cid = kind === 'published' ? content.cid : (form?.pin?.cid ?? null);
  return { bucket, key, size: content.size, cid, form: kind, state: stateOf(form) };
}

function stateOf(form: Form | undefined): PinState {
  if (form?.state === 'inherited') return form.failures > 0 ? 'missing' : 'inherited';
  if (form?.state === 'damaged') return 'damaged';
  return form?.pin ? 'pinned' : 'waiting';
}

/** One line for each object, or one JSON array. */
export function printObjects(store: Store, objects: Iterable<StoredObject>, { json }: OutputOptions): Promise<void> {
  function* lines(): Generator<string> {
    let separator = '';
    if (json) yield '[';
    for (const object of objects) {
      const report = reportOn(store, object);
      yield json ? `${separator}\n  ${JSON.stringify(report)}` : lineOf(report);
      separator = ',';
    }
    if (json) yield '\n]\n';
  }
  return toStdout(lines());
}

function lineOf({ bucket, key, size, cid, form, state }: ObjectReport): string {
  const columns = [(cid ?? '-').padEnd(CID_WIDTH), state.padEnd(9), form.padEnd(9), String(size).padStart(11)];
  return `${columns.join('  ')}  ${printable(`${bucket}/${key}`)}\n`;
}
