import type { Switches } from '../../console/protocol.ts';
import { call } from '../api.ts';
import { el } from '../dom.ts';
import { confirmed, field, form, heading, muted, notify, report, toggle } from '../widgets.ts';

type SwitchName = Exclude<keyof Switches, 'sealPrefixes'>;

interface Wording {
  title: string;
  meaning: string;
  /** Shown before it is turned on. */
  warning?: string;
}

const NO_RECALL = 'If the node is on the IPFS network, others can keep copies, and sealing again does not recall them.';

export const SWITCHES: Record<SwitchName, Wording> = {
  anonymousRead: {
    title: 'Anyone may read',
    meaning:
      'Whoever knows an object’s address can fetch it without a key, unless it is marked private. Nobody can list.',
    warning: 'Every object that is not marked private can then be fetched without a key.',
  },
  publish: {
    title: 'Publish on IPFS',
    meaning: 'On: objects that are not private go to IPFS as they are. Off: IPFS gets only encrypted copies.',
    warning: `The objects already here are published too, unless they are private. ${NO_RECALL}`,
  },
  mirror: {
    title: 'Show in the node’s files',
    meaning: 'Published objects appear under their names in the node’s file browser (MFS).',
  },
  redirect: {
    title: 'Send browsers to the gateway',
    meaning: 'Saves your bandwidth when a gateway is set. Keep it off for Lemmy, which cannot be told from a browser.',
  },
};

export async function switchesPage(bucket: string): Promise<HTMLElement> {
  let { switches } = await call('GET bucket', { bucket });

  async function save(change: Partial<Switches>): Promise<void> {
    ({ switches } = await call('POST switches', { bucket, ...change }));
    notify('Saved.');
  }

  function row(name: SwitchName): HTMLElement {
    const { title, meaning, warning } = SWITCHES[name];
    const input = el('input', { checked: switches[name] });
    input.addEventListener('change', async () => {
      const agreed = !input.checked || !warning || (await confirmed(`${title}?`, warning, 'Turn on'));
      if (agreed) await save({ [name]: input.checked }).catch(report);
      input.checked = switches[name];
    });
    return toggle(title, meaning, input);
  }

  const prefixes = el('textarea', { rows: 3, spellcheck: 'false' }, switches.sealPrefixes.join('\n'));
  async function savePrefixes(): Promise<void> {
    const sealPrefixes = prefixes.value.split('\n').filter(Boolean);
    const dropped = switches.sealPrefixes.filter((old) => !sealPrefixes.some((prefix) => old.startsWith(prefix)));
    const consequence = `Objects under ${dropped.join(', ')} can then be published. ${NO_RECALL}`;
    if (dropped.length === 0 || (await confirmed('Stop sealing?', consequence, 'Unseal'))) await save({ sealPrefixes });
  }

  const prefixForm = form('Save prefixes', savePrefixes, (submit) => [
    field('Sealed prefixes, one a line', prefixes),
    el('div', { class: 'row apart' }, muted('Objects whose keys begin like this reach IPFS only encrypted.'), submit),
  ]);
  return el(
    'div',
    { class: 'stack' },
    heading(
      bucket,
      'Who may read, and what IPFS sees',
      el('a', { class: 'button', href: `#/buckets/${bucket}` }, 'Objects'),
    ),
    el('div', { class: 'card stack' }, ...(Object.keys(SWITCHES) as SwitchName[]).map(row)),
    el('div', { class: 'card' }, prefixForm),
  );
}
