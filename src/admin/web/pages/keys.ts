import type { KeyView, Level } from '../../console/protocol.ts';
import { call } from '../api.ts';
import { el } from '../dom.ts';
import { date } from '../format.ts';
import {
  badge,
  button,
  confirmed,
  copyable,
  facts,
  field,
  form,
  heading,
  muted,
  notify,
  openDialog,
  rows,
  select,
} from '../widgets.ts';

const LEVELS: [Level, string][] = [
  ['write', 'Read, write and delete objects'],
  ['read', 'Read and list objects'],
  ['owner', 'Also change the bucket itself'],
];

export async function keysPage(): Promise<HTMLElement> {
  const list = el('div', { tabindex: -1 });

  async function load(): Promise<void> {
    const keys = await call('GET keys', {});
    list.replaceChildren(rows(keys.map(cells), 'No keys yet, apart from the root key.'));
  }

  function cells(key: KeyView): HTMLElement[] {
    const remove = button('Delete', () => deleteKey(key), 'danger');
    remove.ariaLabel = `Delete ${key.name}`;
    return [
      el(
        'div',
        { class: 'grow' },
        el('strong', {}, key.name),
        muted(el('code', {}, key.accessKey), ` · ${date(key.createdAt)}`),
      ),
      el('div', { class: 'row' }, ...key.grants.map((grant) => badge(grant, 'plain'))),
      remove,
    ];
  }

  async function deleteKey({ name }: KeyView): Promise<void> {
    const consequence = 'Whatever uses it is refused from now on, and its presigned URLs stop working. Objects stay.';
    if (!(await confirmed(`Delete the key ${name}?`, consequence, 'Delete'))) return;
    await call('DELETE key', { name });
    await load();
    list.focus();
  }

  await load();
  const create = button('New key', () => askForKey(load), 'primary');
  return el(
    'div',
    { class: 'stack' },
    heading('Keys', 'Give each application a key for its own bucket.', create),
    list,
  );
}

async function askForKey(onCreated: () => Promise<void>): Promise<void> {
  const buckets = await call('GET buckets', {});
  if (buckets.length === 0) return notify('Make a bucket first: a key is limited to one.');
  const name = el('input', { required: true, autofocus: true, autocapitalize: 'off' });
  const bucket = select(buckets.map(({ name }) => [name, name]));
  const level = select(LEVELS);

  async function create(): Promise<void> {
    const key = await call('POST key', { name: name.value, bucket: bucket.value, level: level.value as Level });
    dialog.close();
    openDialog(
      `The key ${name.value}`,
      facts([
        ['Access key', copyable(el('code', {}, key.accessKey))],
        ['Secret key', copyable(el('code', {}, key.secretKey))],
      ]),
      muted('Copy the secret now. The list of keys does not show it.'),
    );
    await onCreated();
  }
  const dialog = openDialog(
    'New key',
    form('Create', create, (submit) => [field('Name', name), field('Bucket', bucket), field('It may', level), submit]),
  );
}
