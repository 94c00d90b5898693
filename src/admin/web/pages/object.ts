import type { ObjectView, PinState } from '../../console/protocol.ts';
import { call, s3Url } from '../api.ts';
import { type Child, el } from '../dom.ts';
import { date, size } from '../format.ts';
import { badge, button, confirmed, copyable, facts, notify, openDialog, type Tone } from '../widgets.ts';

const PIN_STATES: Record<PinState, { label: string; tone: Tone; meaning: string }> = {
  waiting: { label: 'Waiting', tone: 'warn', meaning: 'Safely stored, and waiting to be pinned.' },
  pinned: {
    label: 'Pinned',
    tone: 'plain',
    meaning: 'Pinned. The spool keeps a copy until the node has served it back.',
  },
  verified: { label: 'Pinned', tone: 'plain', meaning: 'Pinned, and the node has served it back.' },
  damaged: {
    label: 'Damaged',
    tone: 'bad',
    meaning: 'The node’s copy is damaged, and is being replaced from the spool.',
  },
  lost: {
    label: 'Lost',
    tone: 'bad',
    meaning: 'The node has no whole copy. Upload it again, or run “pinbridge fsck”.',
  },
};

export function stateBadges({ published, pin }: ObjectView): HTMLElement {
  const { label, tone } = PIN_STATES[pin];
  return el(
    'span',
    { class: 'row' },
    published ? badge('Published', 'good') : badge('Sealed', 'second'),
    badge(label, tone),
  );
}

export function openObject(bucket: string, object: ObjectView, onDeleted: () => Promise<void>): void {
  const { key, contentUrl } = object;
  async function remove(): Promise<void> {
    const consequence = `${key} is deleted for good. Posts that show it will have a broken link.`;
    if (!(await confirmed('Delete this object?', consequence, 'Delete'))) return;
    dialog.close();
    await call('DELETE object', { bucket, key });
    notify(`Deleted ${key}`);
    await onDeleted();
  }

  const download = el('a', { class: 'button', href: contentUrl, download: key.split('/').at(-1) ?? '' }, 'Download');
  const dialog = openDialog(
    key,
    object.hasPreview && el('img', { class: 'preview', alt: '', src: contentUrl }),
    facts([...description(object), ...links(bucket, object), ...Object.entries(object.metadata)]),
    el('div', { class: 'row apart' }, download, button('Delete', remove, 'danger')),
  );
}

function description(object: ObjectView): [string, Child][] {
  return [
    ['File', `${object.contentType} · ${size(object.size)} · ${date(object.modifiedAt)}`],
    ['Over S3', object.anyoneMayRead ? 'Anyone with the address may read it.' : 'Needs a key or a presigned URL.'],
    ['On IPFS', object.published ? 'Published as it is.' : 'Sealed: IPFS gets only an encrypted copy.'],
    ['Pin', PIN_STATES[object.pin].meaning],
    [
      object.published ? 'CID' : 'Sealed CID',
      object.cid ? copyable(el('code', {}, object.cid)) : 'None until it is pinned.',
    ],
  ];
}

function links(bucket: string, { key, gatewayUrls }: ObjectView): [string, Child][] {
  const link = (href: string): HTMLElement => copyable(el('a', { href, target: '_blank', rel: 'noreferrer' }, href));
  return [
    ['S3 address', link(`${s3Url()}/${bucket}/${key.split('/').map(encodeURIComponent).join('/')}`)],
    ...gatewayUrls.map((url): [string, Child] => ['Gateway', link(url)]),
  ];
}
