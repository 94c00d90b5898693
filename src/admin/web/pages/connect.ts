import type { ConnectionView } from '../../console/protocol.ts';
import { call, rememberS3Url, s3Url } from '../api.ts';
import { el } from '../dom.ts';
import { copyButton, field, form, heading, muted, select } from '../widgets.ts';

export async function connectPage(): Promise<HTMLElement> {
  const apps = await call('GET apps', {});
  const app = select(apps.map(({ id, title }) => [id, title]));
  const url = el('input', { type: 'url', required: true, value: s3Url() });
  const bucket = el('input', { required: true, autocapitalize: 'off', value: apps[0]?.bucket ?? '' });
  const result = el('div', { class: 'stack' });
  app.addEventListener('change', () => {
    bucket.value = apps[app.selectedIndex]?.bucket ?? '';
    result.replaceChildren();
  });

  async function connect(): Promise<void> {
    result.replaceChildren();
    const connection = await call('POST connect', { app: app.value, url: url.value, bucket: bucket.value });
    rememberS3Url(url.value);
    result.replaceChildren(...cards(connection));
  }

  const question = form('Get settings', connect, (submit) => [
    el(
      'div',
      { class: 'row fields' },
      field('Application', app),
      field('S3 address', url),
      field('Bucket', bucket),
      submit,
    ),
    muted(
      'The address is the one at which the application and its visitors reach pinbridge, usually through your proxy.',
    ),
  ]);
  return el(
    'div',
    { class: 'stack' },
    heading('Connect an application', 'Makes a bucket and a key for it. Asking again shows the same settings.'),
    el('div', { class: 'card' }, question),
    result,
  );
}

function cards({ summary, where, settings, warnings, privacy, notes }: ConnectionView): HTMLElement[] {
  const text = el('pre', { tabindex: 0 }, settings);
  return [
    el('p', { role: 'status' }, summary),
    ...sentences('Check first', warnings, 'warn'),
    el(
      'section',
      { class: 'card stack' },
      el('div', { class: 'row apart' }, el('h2', {}, where), copyButton(text, '')),
      text,
    ),
    ...sentences('What becomes public', privacy),
    ...sentences('Good to know', notes),
  ];
}

function sentences(title: string, lines: string[], tone = ''): HTMLElement[] {
  const list = el('ul', { class: 'sentences' }, ...lines.map((line) => el('li', {}, line)));
  return lines.length === 0 ? [] : [el('section', { class: 'card stack' }, el('h2', { class: tone }, title), list)];
}
