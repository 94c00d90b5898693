import type { BucketView } from '../../console/protocol.ts';
import { call } from '../api.ts';
import { el } from '../dom.ts';
import { count, size } from '../format.ts';
import { badge, button, field, form, heading, muted, openDialog, rows, toggle } from '../widgets.ts';
import { SWITCHES } from './switches.ts';

export async function bucketsPage(): Promise<HTMLElement> {
  const buckets = await call('GET buckets', {});
  const hint = el(
    'span',
    {},
    'No buckets yet. ',
    el('a', { href: '#/connect' }, 'Connect an application'),
    ' to make one.',
  );
  return el(
    'div',
    { class: 'stack' },
    heading('Buckets', count(buckets.length, 'bucket'), button('New bucket', askForBucket, 'primary')),
    rows(buckets.map(cells), hint),
  );
}

export function usageOf({ objects, bytes }: BucketView): string {
  return `${count(objects, 'object')} · ${size(bytes)}`;
}

function cells(bucket: BucketView): HTMLElement[] {
  const { publish, anonymousRead } = bucket.switches;
  return [
    el('a', { class: 'grow', href: `#/buckets/${bucket.name}` }, bucket.name),
    muted(usageOf(bucket)),
    el(
      'div',
      { class: 'row' },
      anonymousRead ? badge('Anyone may read', 'warn') : badge('Not open to all', 'plain'),
      publish ? badge('Publishes', 'good') : badge('Seals everything', 'second'),
    ),
  ];
}

function askForBucket(): void {
  const name = el('input', { required: true, autocapitalize: 'off', autofocus: true });
  const publish = el('input', { checked: true });
  const create = async (): Promise<void> => {
    await call('POST bucket', { bucket: name.value, publish: publish.checked });
    location.hash = `#/buckets/${name.value}`;
  };
  const { title, meaning } = SWITCHES.publish;
  openDialog(
    'New bucket',
    form('Create', create, (submit) => [field('Name', name), toggle(title, meaning, publish), submit]),
  );
}
