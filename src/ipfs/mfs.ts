import { CID } from 'multiformats/cid';
import { BadBlockError, isRefusal, NodeRefusalError } from './errors.ts';
import type { Rpc, RpcParameters } from './rpc.ts';

export interface MfsEntry {
  cid: string;
  isFolder: boolean;
  isEmptyFolder: boolean;
}

/** Kubo fails the 257th change in a row that is not flushed, counting those of other programs too. */
const MAX_UNFLUSHED = 200;

/** Our own node is set to allow twice this. Each flush syncs every folder that was touched. */
export const MAX_UNFLUSHED_ON_OWN_NODE = 512;

/** The node's file tree. Paths must be clean: Kubo resolves `..`. A change is kept over a crash only once flushed. */
export class Mfs {
  maxUnflushed = MAX_UNFLUSHED;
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
    if (this.unflushed >= this.maxUnflushed) await this.flush();
    this.unflushed++;
    try {
      await this.rpc.call('files/cp', { arg: [`/ipfs/${cid}`, path], parents: true, flush: false, ...this.options });
      return true;
    } catch (error) {
      if (isRefusal(error, /already has entry/)) return false;
      // Another program may have used up the allowance.
      this.unflushed = this.maxUnflushed;
      throw error;
    }
  }

  /** Without `force`, which would also take a folder that has come to stand where a file was. */
  async remove(path: string, { isFolder }: MfsEntry): Promise<void> {
    await this.rm({ arg: path, recursive: isFolder });
  }

  /** Removes whatever is there without reading it, which is the only way for an entry that is damaged. */
  async unlink(path: string): Promise<void> {
    await this.rm({ arg: path, force: true });
  }

  /** An entry of a sharded folder. The node does not say which shard is damaged, so that is blamed on the folder. */
  async lookUp(folder: CID, name: string): Promise<CID | undefined> {
    try {
      const arg = `/ipfs/${folder}/${name}`;
      const { Path } = await this.rpc.json<{ Path: string }>('resolve', { arg, ...this.options });
      return CID.parse(Path.slice('/ipfs/'.length));
    } catch (error) {
      if (isRefusal(error, /no link named/)) return undefined;
      throw isRefusal(error, /could not find|unixfs|hamt/i) ? new BadBlockError(folder.toString(), 'damaged') : error;
    }
  }

  async flush(): Promise<void> {
    await this.rpc.json('files/flush', { arg: '/' });
    this.unflushed = 0;
  }

  /** Kubo names a failure in the body as well as in the trailer, which a proxy may drop. */
  private async rm(parameters: RpcParameters): Promise<void> {
    const [complaint] = await this.rpc.jsonLines<string>('files/rm', parameters);
    if (complaint) throw new NodeRefusalError('files/rm', complaint);
  }
}
