import { createHash, createHmac } from 'node:crypto';
import { createReadStream, existsSync } from 'node:fs';
import { mkdir, readdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Content, FormKind } from '../../catalog/model.ts';
import { PackIndex } from '../../catalog/pack-index.ts';
import { deriveKey } from '../../content/sealing/cipher.ts';
import type { SealingKey } from '../../content/sealing/key.ts';
import { messageOf, OperatorError } from '../../util/errors.ts';
import { flush, moveIntoPlace, writeFileDurably } from '../../util/files.ts';
import { Packs } from './packs.ts';

/** Described in docs/backup.md. */
const FORMAT = 1;

const LABEL_FILE = 'pinbridge-backup.json';
const MANIFEST_FILE = 'manifest.json';
export const NAMES_FILE = 'contents.txt';

const SNAPSHOT_NAME = /^\d{4}-\d\d-\d\dT\d\d-\d\d-\d\d\.\d{3}Z$/;
const DRAFT = '.new';

interface Label {
  format: number;
  /** The public half of the sealing key, which a store keeps through a restore, as it does not its id. */
  recipient: string;
}

export interface Manifest {
  createdAt: string;
  objects: number;
  /** Contents that could not be read. */
  missing: number;
  encrypted: boolean;
  catalogSize: number;
  /** The SHA-256 of each other file of the snapshot. */
  files: Record<string, string>;
}

export type EntryNamer = (content: Content, kind: FormKind) => string;

/** The plain CID of private content would let anyone who has the same file prove that it is here. */
export function entryNamer(key: SealingKey): EntryNamer {
  const secret = deriveKey(key.agree(key.publicBytes), Buffer.alloc(0), 'pinbridge backup names');
  return ({ cid }, kind) => (kind === 'published' ? cid : createHmac('sha256', secret).update(cid).digest('hex'));
}

/** A backup folder: snapshots, and the packs that they share. Nothing in it changes once it has its name. */
export class BackupFolder {
  readonly packs: Packs;
  private readonly snapshotsPath: string;

  private constructor(
    readonly path: string,
    readonly recipient: string,
  ) {
    this.packs = new Packs(join(path, 'packs'));
    this.snapshotsPath = join(path, 'snapshots');
  }

  static async open(path: string): Promise<BackupFolder> {
    const { format, recipient } = await readJson<Label>(
      join(path, LABEL_FILE),
      'Give the folder that "pinbridge backup" wrote',
    );
    if (format !== FORMAT) {
      throw new OperatorError(`${path} has format ${format}, and this pinbridge reads ${FORMAT}. Upgrade pinbridge.`);
    }
    return new BackupFolder(path, recipient);
  }

  /** Also clears away what an interrupted run left. The caller holds the folder's lock. */
  static async openToWrite(path: string, recipient: string): Promise<BackupFolder> {
    const label = join(path, LABEL_FILE);
    if (!existsSync(label)) await writeFileDurably(label, `${JSON.stringify({ format: FORMAT, recipient })}\n`);
    const folder = await BackupFolder.open(path);
    folder.requireOf(recipient);
    for (const part of [folder.packs.folder, folder.snapshotsPath]) await mkdir(part, { recursive: true, mode: 0o700 });
    await flush(path);
    await folder.packs.removeDrafts();
    for (const name of await readdir(folder.snapshotsPath)) {
      const isDraft = name.endsWith(DRAFT) && SNAPSHOT_NAME.test(name.slice(0, -DRAFT.length));
      if (isDraft) await rm(folder.pathOf(name), { recursive: true });
    }
    return folder;
  }

  requireOf(recipient: string): void {
    if (recipient !== this.recipient) {
      throw new OperatorError(`${this.path} holds the backups of another store. Give each store a folder of its own.`);
    }
  }

  pathOf(snapshot: string, file = ''): string {
    return join(this.snapshotsPath, snapshot, file);
  }

  /** Oldest first. */
  async snapshots(): Promise<string[]> {
    const names = existsSync(this.snapshotsPath) ? await readdir(this.snapshotsPath) : [];
    return names.filter((name) => SNAPSHOT_NAME.test(name) && existsSync(this.pathOf(name, MANIFEST_FILE))).sort();
  }

  /** The one that is asked for, or else the newest. */
  async choose(wanted: string | undefined): Promise<string> {
    const names = await this.snapshots();
    const name = wanted ?? names.at(-1);
    if (name !== undefined && names.includes(name)) return name;
    throw new OperatorError(
      names.length === 0
        ? `${this.path} holds no finished backup. Run "pinbridge backup" again.`
        : `${this.path} has no snapshot ${wanted}. It has ${names.join(', ')}.`,
    );
  }

  manifest(snapshot: string): Promise<Manifest> {
    return readJson(
      this.pathOf(snapshot, MANIFEST_FILE),
      'Choose another snapshot with --snapshot, or remove this one',
    );
  }

  /** The path of a snapshot's file, once it is known to be whole. */
  async checkedFile(snapshot: string, file: string): Promise<string> {
    const path = this.pathOf(snapshot, file);
    if (existsSync(path) && (await hashOf(path)) === (await this.manifest(snapshot)).files[file]) return path;
    throw new OperatorError(`${path} is damaged. Choose another snapshot with --snapshot, or remove this one.`);
  }

  /** `fill` writes the files into the folder that it is given, which gets its name only when all is on disk. */
  async addSnapshot(
    at: Date,
    fill: (draft: string) => Promise<Omit<Manifest, 'files' | 'createdAt'>>,
  ): Promise<string> {
    const name = at.toISOString().replaceAll(':', '-');
    const draft = this.pathOf(name + DRAFT);
    await mkdir(draft, { mode: 0o700 });
    const manifest: Manifest = { createdAt: at.toISOString(), ...(await fill(draft)), files: {} };
    for (const file of await readdir(draft)) {
      await flush(join(draft, file));
      manifest.files[file] = await hashOf(join(draft, file));
    }
    await writeFileDurably(join(draft, MANIFEST_FILE), `${JSON.stringify(manifest, null, 2)}\n`);
    await moveIntoPlace(draft, this.pathOf(name));
    return name;
  }

  /** It is gone for good before any of its files is, or any content that only it needs. */
  async removeSnapshot(name: string): Promise<void> {
    await moveIntoPlace(this.pathOf(name), this.pathOf(name + DRAFT));
    await rm(this.pathOf(name + DRAFT), { recursive: true });
  }

  async withIndex<Result>(scratch: string, work: (index: PackIndex) => Promise<Result>): Promise<Result> {
    const index = new PackIndex(join(scratch, 'index.db'));
    try {
      for (const pack of await this.packs.ids()) {
        for (const entry of (await this.packs.listing(pack))?.entries ?? []) index.add({ ...entry, pack });
      }
      return await work(index);
    } finally {
      index.close();
    }
  }
}

async function hashOf(path: string): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  return hash.digest('hex');
}

async function readJson<Value>(path: string, advice: string): Promise<Value> {
  try {
    return JSON.parse(await readFile(path, 'utf8'));
  } catch (error) {
    throw new OperatorError(`Cannot read ${path}: ${messageOf(error)}. ${advice}.`);
  }
}
