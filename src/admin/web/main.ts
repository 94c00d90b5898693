import { call, session, setSession } from './api.ts';
import { el } from './dom.ts';
import { bucketPage } from './pages/bucket.ts';
import { bucketsPage } from './pages/buckets.ts';
import { connectPage } from './pages/connect.ts';
import { keysPage } from './pages/keys.ts';
import { overviewPage } from './pages/overview.ts';
import { signInPage } from './pages/sign-in.ts';
import { switchesPage } from './pages/switches.ts';
import { restoreTheme, themeButton } from './theme.ts';
import { brand, button, heading, reasonOf } from './widgets.ts';

const SECTIONS = { overview: 'Overview', buckets: 'Buckets', keys: 'Keys', connect: 'Connect' };

let latestVisit = 0;

/** `#/buckets/media/switches` */
function pageAt(section: string, bucket?: string, part?: string): Promise<HTMLElement> {
  if (section === 'keys') return keysPage();
  if (section === 'connect') return connectPage();
  if (section !== 'buckets') return overviewPage();
  if (!bucket) return bucketsPage();
  return part === 'switches' ? switchesPage(bucket) : bucketPage(bucket);
}

function topBar(current: string): HTMLElement {
  const links = Object.entries(SECTIONS).map(([section, title]) =>
    el('a', { href: `#/${section}`, 'aria-current': section === current && 'page' }, title),
  );
  const signOut = button('Sign out', () => call('DELETE session', {}).finally(() => setSession(undefined)), 'quiet');
  return el('header', { class: 'top' }, el('div', {}, brand(), el('nav', {}, ...links), themeButton(), signOut));
}

async function signedInView(): Promise<HTMLElement[]> {
  const [, section = 'overview', bucket, part] = location.hash.split('/');
  const page = await pageAt(section, bucket, part).catch((error) => heading('Not available', reasonOf(error)));
  return [topBar(section), el('main', {}, page)];
}

async function show(): Promise<void> {
  const visit = ++latestVisit;
  const view = session() ? await signedInView() : [signInPage()];
  if (visit !== latestVisit) return;
  for (const dialog of document.querySelectorAll('dialog')) dialog.close();
  document.getElementById('app')?.replaceChildren(...view);
  document.title = `${document.querySelector('h1')?.textContent} · pinbridge`;
  document.querySelector<HTMLElement>(session() ? 'h1' : 'input')?.focus();
}

restoreTheme();
addEventListener('hashchange', show);
addEventListener('sessionchange', show);
// A file dropped beside its target would otherwise take the console's place in the tab.
for (const name of ['dragover', 'drop']) addEventListener(name, (event) => event.preventDefault());
await show();
