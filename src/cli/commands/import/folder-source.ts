import { isUtf8 } from 'node:buffer';
import { type BigIntStats, constants } from 'node:fs';
import { access, lstat, open, readdir, realpath } from 'node:fs/promises';
import { join } from 'node:path';
import { contentTypeFor } from '../../../delivery/content-type.ts';
import { messageOf, OperatorError } from '../../../util/errors.ts';
import { isNeverPublic, type Layout, layoutOf } from './layouts.ts';
import { CHANGED, type DefaultAcl, type Entry, type Omission, type Source } from './source.ts';

const READ_SIZE = 256 * 2 ** 10;

/** Each file's key is its path below the folder. */
export class FolderSource implements Source {
  private constructor(
    private readonly root: string,
    private readonly dataDir: string,
    private readonly layout: Layout,
  ) {}

  static async open(path: string, dataDir: string, defaultAcl: DefaultAcl): Promise<FolderSource> {
    const names = await readdir(path).catch((error) => {
      throw new OperatorError(
        `Cannot read the folder ${path}: ${messageOf(error)}. Give a folder, or a bucket as https://HOST/BUCKET.`,
      );
    });
    return new FolderSource(await realpath(path), await realpath(dataDir), layoutOf(names, defaultAcl));
  }

  entries(): AsyncIterable<Entry | Omission> {
    return this.walk('');
  }

  notes(): string[] {
    return [this.layout.note];
  }

  private async *walk(prefix: string): AsyncGenerator<Entry | Omission> {
    const folder = join(this.root, prefix, '.');
    if (folder === this.dataDir) {
      yield { key: prefix, reason: "it is pinbridge's own data folder", isFault: false };
      return;
    }
    // As bytes, since Node would silently mend a name that is not UTF-8.
    for (const name of (await readdir(folder, 'buffer')).sort(Buffer.compare)) {
      const key = prefix + name.toString();
      try {
        if (!isUtf8(name)) throw new Error('its name is not UTF-8. Rename it');
        const stats = await lstat(join(this.root, key), { bigint: true });
        if (stats.isDirectory()) yield* this.walk(`${key}/`);
        else yield await this.examine(key, stats);
      } catch (error) {
        yield { key, reason: messageOf(error), isFault: true };
      }
    }
  }

  private async examine(key: string, stats: BigIntStats): Promise<Entry | Omission> {
    if (stats.isSymbolicLink()) throw new Error('it is a symbolic link, and none is followed');
    if (!this.layout.includes(key)) return { key, reason: 'it is not media', isFault: false };
    if (!stats.isFile()) throw new Error('it is not a regular file');
    const path = join(this.root, key);
    await access(path, constants.R_OK);
    const [size, version] = [Number(stats.size), versionOf(stats)];
    const headers = { ...this.layout.headers, 'content-type': contentTypeFor(key, undefined, true) };
    return {
      key,
      size,
      version,
      acl: async () => (isNeverPublic(key) ? 'private' : this.layout.aclOf(key, Number(stats.mode))),
      read: (use) => use({ size, chunks: readUnchanged(path, size, version) }, { headers, metadata: {} }),
    };
  }
}

function versionOf({ size, mtimeNs }: BigIntStats): string {
  return `${size} ${mtimeNs}`;
}

async function* readUnchanged(path: string, size: number, version: string): AsyncGenerator<Buffer> {
  const file = await open(path, constants.O_RDONLY | constants.O_NOFOLLOW);
  try {
    for (let left = size; left > 0; ) {
      const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(Math.min(left, READ_SIZE)));
      if (bytesRead === 0) throw new Error(CHANGED);
      left -= bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
    if (versionOf(await file.stat({ bigint: true })) !== version) throw new Error(CHANGED);
  } finally {
    await file.close();
  }
}
