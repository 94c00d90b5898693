import type { Overview } from '../../console/protocol.ts';
import { call } from '../api.ts';
import { chart, type Series } from '../chart.ts';
import { type Child, el } from '../dom.ts';
import { age, count, date, size } from '../format.ts';
import { heading, muted, reasonOf, type Tone } from '../widgets.ts';

const REFRESH_MS = 5000;

const SERVED: Series = { field: 'served', label: 'Served', tone: 'good' };
const REDIRECTED: Series = { field: 'redirected', label: 'Saved by redirects', tone: 'second' };
const BACKLOG: Series = { field: 'backlog', label: 'Waiting to be pinned', tone: 'warn' };

export async function overviewPage(): Promise<HTMLElement> {
  const first = await call('GET overview', {});
  const problem = el('p', { class: 'problem', role: 'alert' });
  const body = el('div', { class: 'stack' }, ...panels(first));

  async function refresh(): Promise<void> {
    if (!body.isConnected) return;
    try {
      if (!document.hidden) body.replaceChildren(...panels(await call('GET overview', {})));
      problem.replaceChildren();
    } catch (error) {
      problem.replaceChildren(`These figures are out of date. ${reasonOf(error)}`);
    }
    setTimeout(refresh, REFRESH_MS);
  }
  setTimeout(refresh, REFRESH_MS);
  return el('div', { class: 'stack' }, heading('Overview', `Running since ${date(first.startedAt)}`), problem, body);
}

function panels(overview: Overview): HTMLElement[] {
  const loss = 'Some content is damaged on the node, with no copy here to mend it from. “pinbridge fsck” lists it.';
  return [
    ...(overview.hasLostContent ? [el('p', { class: 'card problem' }, loss)] : []),
    el('div', { class: 'figures' }, nodeCard(overview), gatewayCard(overview), ...spaceCards(overview)),
    el('div', { class: 'charts' }, trafficCard(overview), backlogCard(overview)),
  ];
}

function card(title: string, ...children: Child[]): HTMLElement {
  return el('section', { class: 'card' }, el('h2', { class: 'muted' }, title), ...children);
}

function figure(text: string, tone?: Tone): HTMLElement {
  return el('p', { class: `figure ${tone ?? ''}` }, text);
}

function nodeCard({ node }: Overview): HTMLElement {
  return node.up
    ? card('IPFS node', figure('Connected', 'good'), muted(`Kubo ${node.version}`))
    : card('IPFS node', figure('Away', 'bad'), muted('Uploads wait safely in the spool.'), muted(node.problem));
}

function gatewayCard({ gateways }: Overview): HTMLElement {
  if (gateways.length === 0)
    return card('Gateway', figure('None', 'plain'), muted('pinbridge sends every byte itself.'));
  const notes = gateways.map(({ url, up }) => muted(url, up === false && ' (failing)'));
  if (gateways.some(({ up }) => up === false)) return card('Gateway', figure('Failing', 'warn'), ...notes);
  return card(
    'Gateway',
    gateways.some(({ up }) => up) ? figure('Healthy', 'good') : figure('Untried', 'plain'),
    ...notes,
  );
}

function spaceCards({ space }: Overview): HTMLElement[] {
  const saved = space.bytes - space.distinctBytes;
  return [
    card(
      'Space used',
      figure(size(space.distinctBytes)),
      muted(`${count(space.objects, 'object')} · ${size(space.diskFreeBytes)} free`),
    ),
    card(
      'Saved by deduplication',
      figure(size(saved)),
      el('meter', { value: saved, max: space.bytes || 1, 'aria-label': 'Share saved' }),
      muted(`of ${size(space.bytes)} in objects`),
    ),
  ];
}

function total({ label, tone }: Series, text: string): HTMLElement {
  return el('div', { class: 'grow' }, figure(text), muted(el('span', { class: `dot ${tone}` }), label));
}

function chartCard(title: string, totals: HTMLElement[], drawing: HTMLElement): HTMLElement {
  const top = el('div', {}, el('h2', { class: 'muted' }, title), el('div', { class: 'row' }, ...totals));
  return el('section', { class: 'card stack' }, top, drawing);
}

function trafficCard({ traffic, history }: Overview): HTMLElement {
  const totals = [total(SERVED, size(traffic.servedBytes)), total(REDIRECTED, size(traffic.redirectedBytes))];
  return chartCard('Traffic since the start', totals, chart(history, [SERVED, REDIRECTED], size));
}

function backlogCard({ backlog, spoolBytes, history }: Overview): HTMLElement {
  const files = (amount: number): string => count(amount, 'file');
  const detail = muted(
    backlog.objects > 0 && `${size(backlog.bytes)}, the oldest for ${age(backlog.oldestSeconds)}. `,
    `${size(spoolBytes)} in the spool, ${count(backlog.mirror, 'key')} to mirror.`,
  );
  return chartCard('Backlog', [total(BACKLOG, files(backlog.objects)), detail], chart(history, [BACKLOG], files));
}
