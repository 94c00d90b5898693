import { isRefusal } from './errors.ts';
import type { Rpc } from './rpc.ts';

export interface MfsEntry {
  cid: string;
  isFolder: boolean;
  isEmptyFolder: boolean;
}

/** Kubo fails the 257th change in a row that is not flushed, counting those of other programs too. */
const MAX_UNFLUSHED = 200;

/** The node's file tree. Paths must be clean: Kubo resolves `..`. A change is kept over a crash only once flushed. */
export class Mfs {
  private unflushed = 0;

  constructor(
    readonly rpc: Rpc,
    /** Whether a missing block is an error at once, or may be fetched from a peer. */
    private readonly options: { offline: boolean },
  ) {}

  async stat(path: string): Promise<MfsEntry | undefined> {
    try {
      const { Hash, Type, Blocks } = await this.rpc.json<{ Hash: string; Type: string; Blocks: number }>('files/stat', {
        arg: path,
      });
      const isFolder = Type === 'directory';
      return { cid: Hash, isFolder, isEmptyFolder: isFolder && Blocks === 0 };
    } catch (error) {
      if (isRefusal(error, /does not exist/)) return undefined;
      throw error;
    }
  }

  /** Links a file or folder at `path`. Resolves to false, and changes nothing, if something is there. */
  async link(cid: string, path: string): Promise<boolean> {
    if (this.unflushed >= MAX_UNFLUSHED) await this.flush();
    this.unflushed++;
    try {
      await this.rpc.call('files/cp', { arg: [`/ipfs/${cid}`, path], parents: true, flush: false, ...this.options });
      return true;
    } catch (error) {
      if (isRefusal(error, /already has entry/)) return false;
      // Another program may have used up the allowance.
      this.unflushed = MAX_UNFLUSHED;
      throw error;
    }
  }

  /** Without `force`, which would also take a folder that has come to stand where a file was. */
  async remove(path: string, { isFolder }: MfsEntry): Promise<void> {
    await this.rpc.call('files/rm', { arg: path, recursive: isFolder });
  }

  async flush(): Promise<void> {
    await this.rpc.json('files/flush', { arg: '/' });
    this.unflushed = 0;
  }
}
