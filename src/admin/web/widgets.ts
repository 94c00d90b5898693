import { type Child, el } from './dom.ts';

export type Tone = 'good' | 'second' | 'warn' | 'bad' | 'plain';

const NOTICE_MS = 6000;
let noticeTimer: number | undefined;

/** A line at the foot of the page, which screen readers announce. */
export function notify(text: string): void {
  const notice = document.getElementById('notice');
  notice?.replaceChildren(text);
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => notice?.replaceChildren(), NOTICE_MS);
}

export function reasonOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function report(error: unknown): void {
  notify(reasonOf(error));
}

export function button(label: Child, action: () => unknown, style = ''): HTMLButtonElement {
  const made = el('button', { type: 'button', class: style }, label);
  made.addEventListener('click', () => Promise.resolve(action()).catch(report));
  return made;
}

export function badge(text: string, tone: Tone): HTMLElement {
  return el('span', { class: `badge ${tone}` }, text);
}

export function muted(...children: Child[]): HTMLElement {
  return el('p', { class: 'muted' }, ...children);
}

export function brand(): HTMLElement {
  return el('span', { class: 'brand' }, el('img', { src: '/icon.svg', alt: '', width: 26, height: 26 }), 'pinbridge');
}

export function heading(title: string, subtitle: Child, ...actions: Child[]): HTMLElement {
  return el(
    'div',
    { class: 'row apart' },
    el('div', {}, el('h1', { tabindex: -1 }, title), muted(subtitle)),
    el('div', { class: 'row' }, ...actions),
  );
}

export function field(label: string, control: HTMLElement): HTMLElement {
  return el('label', { class: 'field' }, label, control);
}

export function select(options: [value: string, label: string][]): HTMLSelectElement {
  return el('select', { required: true }, ...options.map(([value, label]) => el('option', { value }, label)));
}

export function toggle(title: string, meaning: string, input: HTMLInputElement): HTMLElement {
  input.type = 'checkbox';
  input.role = 'switch';
  return el('label', { class: 'switch' }, el('div', {}, el('strong', {}, title), muted(meaning)), input);
}

/** A form that cannot be sent twice at once, and that shows why it was refused. `layout` places its button. */
export function form(label: string, send: () => Promise<void>, layout: (submit: HTMLElement) => Child[]): HTMLElement {
  const submit = el('button', { class: 'primary' }, label);
  const problem = el('p', { class: 'problem', role: 'alert' });
  const made = el('form', { class: 'stack' }, ...layout(submit), problem);
  made.addEventListener('submit', async (event) => {
    event.preventDefault();
    // Not `disabled`, which would drop the keyboard's focus.
    if (submit.ariaDisabled) return;
    submit.ariaDisabled = 'true';
    problem.replaceChildren();
    await send().catch((error) => problem.append(reasonOf(error)));
    submit.ariaDisabled = null;
  });
  return made;
}

export function openDialog(title: string, ...children: Child[]): HTMLDialogElement {
  const close = button('Close', () => dialog.close(), 'quiet');
  const header = el('header', {}, el('h2', {}, el('bdi', {}, title)), close);
  const dialog = el('dialog', { 'aria-label': title }, el('div', { class: 'stack' }, header, ...children));
  dialog.addEventListener('close', () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/** For what cannot be undone. The focus starts on Close, so that a stray Enter does no harm. */
export function confirmed(question: string, consequence: string, verb: string): Promise<boolean> {
  const agree = button(verb, () => dialog.close('yes'), 'danger');
  const dialog = openDialog(question, el('p', {}, consequence), el('div', { class: 'row' }, agree));
  return new Promise((resolve) => dialog.addEventListener('close', () => resolve(dialog.returnValue === 'yes')));
}

export function copyButton(source: HTMLElement, style = 'quiet'): HTMLElement {
  const copy = button('Copy', copyText, style);
  async function copyText(): Promise<void> {
    getSelection()?.selectAllChildren(source);
    // Over plain HTTP, other than to localhost, a page has no clipboard API.
    if (isSecureContext) await navigator.clipboard.writeText(source.textContent ?? '');
    else if (!document.execCommand('copy')) return;
    copy.textContent = 'Copied';
    copy.addEventListener('blur', () => copy.replaceChildren('Copy'), { once: true });
  }
  return copy;
}

export function copyable(content: HTMLElement): HTMLElement {
  return el('div', { class: 'copyable' }, content, copyButton(content));
}

export function facts(rows: [name: string, value: Child][]): HTMLElement {
  return el('dl', { class: 'facts' }, ...rows.flatMap(([name, value]) => [el('dt', {}, name), el('dd', {}, value)]));
}

export function rows(items: Child[][], whenEmpty: Child): HTMLElement {
  if (items.length === 0) return el('p', { class: 'empty' }, whenEmpty);
  return el('ul', { class: 'rows' }, ...items.map((cells) => el('li', {}, ...cells)));
}
