import type { ObjectPage, ObjectView } from '../../console/protocol.ts';
import { call } from '../api.ts';
import { el } from '../dom.ts';
import { size } from '../format.ts';
import { button, heading, muted, report, rows } from '../widgets.ts';
import { usageOf } from './buckets.ts';
import { openObject, stateBadges } from './object.ts';
import { acceptDrops, uploadButton, uploadFiles } from './upload.ts';

const LAYOUT = 'layout';
const TYPING_PAUSE_MS = 200;

export async function bucketPage(bucket: string): Promise<HTMLElement> {
  const browser = new ObjectBrowser(bucket);
  await browser.load();
  return browser.element;
}

/** One page of a bucket's objects at a time. */
class ObjectBrowser {
  readonly element: HTMLElement;
  private readonly usage = el('span');
  private readonly search = el('input', { type: 'search', class: 'grow', autocapitalize: 'off' });
  private readonly results = el('div', { class: 'stack', tabindex: -1 });
  private readonly layoutButton = button('', () => this.switchLayout());
  /** Where each page after the first began, up to the one shown. */
  private trail: string[] = [];
  private latestLoad = 0;

  constructor(private readonly bucket: string) {
    this.search.placeholder = this.search.ariaLabel = 'Search by prefix';
    let pause: number | undefined;
    this.search.addEventListener('input', () => {
      clearTimeout(pause);
      this.trail = [];
      pause = setTimeout(() => this.load().catch(report), TYPING_PAUSE_MS);
    });

    const upload = (files: File[]): Promise<void> => uploadFiles(bucket, this.folder(), files).then(() => this.load());
    const switches = el('a', { class: 'button', href: `#/buckets/${bucket}/switches` }, 'Switches');
    this.element = el(
      'div',
      { class: 'stack' },
      heading(bucket, this.usage, switches, uploadButton(upload)),
      el('div', { class: 'row' }, this.search, this.layoutButton),
      this.results,
    );
    acceptDrops(this.element, upload);
  }

  async load(): Promise<void> {
    const { bucket } = this;
    const load = ++this.latestLoad;
    const [view, page] = await Promise.all([
      call('GET bucket', { bucket }),
      call('GET objects', { bucket, prefix: this.search.value, after: this.trail.at(-1) ?? '' }),
    ]);
    if (load !== this.latestLoad) return;
    this.usage.textContent = usageOf(view);
    this.layoutButton.textContent = isList() ? 'Show as grid' : 'Show as list';
    this.results.replaceChildren(this.objects(page.objects), this.footer(page));
  }

  /** Uploads go to the folder that is being searched. */
  private folder(): string {
    return this.search.value.slice(0, this.search.value.lastIndexOf('/') + 1);
  }

  private switchLayout(): Promise<void> {
    localStorage.setItem(LAYOUT, isList() ? 'grid' : 'list');
    return this.load();
  }

  /** For when the control that had the focus is about to go. */
  private async turnTo(trail: string[]): Promise<void> {
    this.trail = trail;
    await this.load();
    this.results.focus();
  }

  private objects(objects: ObjectView[]): HTMLElement {
    const open = (object: ObjectView): void => openObject(this.bucket, object, () => this.turnTo(this.trail));
    if (objects.length > 0 && !isList()) {
      const tiles = objects.map((object) =>
        el(
          'li',
          {},
          button(tile(object), () => open(object), 'tile'),
        ),
      );
      return el('ul', { class: 'grid' }, ...tiles);
    }
    return rows(
      objects.map((object) => [
        button(el('bdi', {}, object.key), () => open(object), 'grow'),
        muted(size(object.size)),
        stateBadges(object),
      ]),
      this.search.value ? `No key here begins with “${this.search.value}”.` : 'Nothing here yet.',
    );
  }

  private footer({ next }: ObjectPage): HTMLElement {
    const { trail } = this;
    const pager = el(
      'div',
      { class: 'row' },
      trail.length > 0 && button('Previous', () => this.turnTo(trail.slice(0, -1))),
      (trail.length > 0 || next !== undefined) && muted(`Page ${trail.length + 1}`),
      next !== undefined && button('Next', () => this.turnTo([...trail, next])),
    );
    return el(
      'div',
      { class: 'row apart' },
      muted(`Drop files here to upload them to ${this.bucket}/${this.folder()}`),
      pager,
    );
  }
}

function isList(): boolean {
  return localStorage.getItem(LAYOUT) === 'list';
}

function tile(object: ObjectView): HTMLElement {
  const name = /[^/]+\/*$/.exec(object.key)?.[0] ?? object.key;
  const placeholder = el('span', { class: 'thumb' }, /\.(\w{1,5})$/.exec(name)?.[1]?.toUpperCase() ?? 'File');
  const picture = object.hasPreview && el('img', { class: 'thumb', loading: 'lazy', alt: '', src: object.contentUrl });
  if (picture) picture.addEventListener('error', () => picture.replaceWith(placeholder));
  const caption = el('span', { class: 'caption' }, el('bdi', {}, name), stateBadges(object));
  return el('span', { title: object.key }, picture || placeholder, caption);
}
