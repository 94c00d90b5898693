import { CID } from 'multiformats/cid';
import type { Form } from '../../catalog/forms.ts';
import { justAfter } from '../../catalog/key-range.ts';
import type { ObjectRef, StoredObject } from '../../catalog/model.ts';
import { isPathName } from '../../content/unixfs/folder.ts';
import { BadBlockError, NodeRefusalError } from '../../ipfs/errors.ts';
import { mirrorFolder } from '../../reconciler/mirror/folder.ts';
import type { Site } from '../site.ts';
import type { Finding } from './findings.ts';

const OBJECTS_PER_PAGE = 1024;

/** Looks at the mirror's entry for every key. Paths that belong to no key may be anyone's, and are not looked at. */
export async function* checkMirror(site: Site): AsyncGenerator<Finding[]> {
  const { catalog, progress } = site;
  const total = catalog.upkeep.totals().objects;
  let done = 0;
  for (const { name } of catalog.buckets.list().filter(({ settings }) => settings.mirror)) {
    for (let from: string | undefined = ''; from !== undefined; ) {
      const objects = catalog.objects.page(name, from, OBJECTS_PER_PAGE);
      const suspects: StoredObject[] = [];
      const root = await mirrorRoot(site);
      for (const object of objects) {
        if (await checkEntry(site, root, object)) suspects.push(object);
        progress(`Checking the mirror: ${++done}`, done / Math.max(total, done));
      }
      yield await lookAgain(site, suspects);
      const last = objects.at(-1);
      from = last && justAfter(last.key);
    }
  }
}

/** An entry is wrong only if it still is once the reconciler has nothing left to do for an unchanged key. */
async function lookAgain(site: Site, suspects: StoredObject[]): Promise<Finding[]> {
  const { catalog } = site;
  const [first, last] = [suspects[0], suspects.at(-1)];
  if (!first || !last) return [];
  const queued = catalog.mirror.keysBetween(first.bucket, first.key, last.key);
  const findings: Finding[] = [];
  for (const object of suspects.filter(({ key }) => !queued.has(key))) {
    const look = async (): Promise<Finding | undefined> => checkEntry(site, await mirrorRoot(site), object);
    // Between the two calls of one look, the root can be replaced and collected.
    const finding = (await look()) && (await look());
    const now = catalog.objects.find(object);
    if (finding && now?.modifiedAt === object.modifiedAt && now.form === object.form) findings.push(finding);
  }
  return findings;
}

/** Paths are followed from here and not through MFS, which would wait for a missing block with its locks held. */
async function mirrorRoot({ kubo }: Site): Promise<CID | undefined> {
  const root = await kubo.mfs.stat('/');
  return root && CID.parse(root.cid);
}

async function checkEntry(site: Site, root: CID | undefined, object: StoredObject): Promise<Finding | undefined> {
  const { bucket, key, form, content } = object;
  const ref = { bucket, key };
  if (!key.split('/').every(isPathName) || isBelowFile(site, ref)) return undefined;
  const isReady = ({ kind, pin, damage }: Form): boolean => kind === form && pin !== undefined && damage === null;
  if (form === 'published' && !site.catalog.forms.of(content.id).some(isReady)) return undefined;

  const path = `${mirrorFolder(site)}/${bucket}/${key}`;
  try {
    const cid = (root && (await site.kubo.mfs.lookUp(root, path.slice(1))))?.toString();
    if (form === 'sealed') {
      if (cid !== content.cid) return undefined;
      return { problem: 'mirror-stale', ref, cid, detail: 'it is private, but the mirror shows it' };
    }
    if (!cid) return { problem: 'mirror-missing', ref, detail: 'the mirror lacks it' };
    // A folder has the name if there are keys below this one.
    if (cid === content.cid || (await site.kubo.mfs.stat(path))?.isFolder) return undefined;
    return { problem: 'mirror-foreign', ref, detail: `the mirror has another file in its place, ${cid}` };
  } catch (error) {
    if (!(error instanceof NodeRefusalError || error instanceof BadBlockError)) throw error;
    return { problem: 'mirror-unreadable', ref, detail: 'a folder of the mirror above it is damaged' };
  }
}

/** MFS cannot hold `a/b` beside the file `a`. */
function isBelowFile({ catalog }: Site, { bucket, key }: ObjectRef): boolean {
  for (let end = key.indexOf('/'); end !== -1; end = key.indexOf('/', end + 1)) {
    if (catalog.objects.find({ bucket, key: key.slice(0, end) })?.form === 'published') return true;
  }
  return false;
}
