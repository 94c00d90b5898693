import { isRefusal } from './errors.ts';
import type { CallOptions, Rpc } from './rpc.ts';

export interface PinRequest {
  root: string;
  name: string;
  /** A pinned root that shares most of the new one's blocks, which then need no second look. It stays pinned. */
  basis?: string | undefined;
  /** The size beyond the basis, and in all. They decide how long pinning may take. */
  bytes: number;
  totalBytes: number;
}

/** Keeps trees alive whose blocks have been put on the node. */
export interface Pinning {
  /** Never call this for a root that is pinned already: Kubo drops the old pin first, and may then fail. */
  pin(request: PinRequest): Promise<void>;
  /** Resolves to whether it was pinned. */
  unpin(root: string): Promise<boolean>;
  isPinned(root: string): Promise<boolean>;
  /** The names of the pins whose name starts with `prefix`, by root. */
  list(prefix: string): Promise<Map<string, string>>;
}

/** A node that lacks a block waits for it for as long as we let it, so the time allowed follows the size. */
const BASE_TIMEOUT_MS = 10_000;
const SLOWEST_DISK_BYTES_PER_MS = 4000;

/** Lets the node's own timeout, which names the cause, come before ours. */
const TIMEOUT_MARGIN_MS = 5000;

/** The node may pass over any number of other people's pins between two of ours. */
const LIST_SILENCE_MS = 600_000;

export class KuboPinning implements Pinning {
  constructor(private readonly node: { readonly rpc: Rpc }) {}

  async pin({ root, name, basis, bytes }: PinRequest): Promise<void> {
    const timeoutMs = BASE_TIMEOUT_MS + Math.ceil(bytes / SLOWEST_DISK_BYTES_PER_MS);
    const timeout = `${timeoutMs}ms`;
    const options: CallOptions = { silenceMs: timeoutMs + TIMEOUT_MARGIN_MS };
    // Both commands answer with the pins. An answer without them is a failure whose trailer a proxy dropped.
    if (basis === undefined) await this.node.rpc.json('pin/add', { arg: root, name, timeout }, options);
    else await this.node.rpc.json('pin/update', { arg: [basis, root], unpin: false, timeout }, options);
  }

  async unpin(root: string): Promise<boolean> {
    try {
      await this.node.rpc.json('pin/rm', { arg: root });
      return true;
    } catch (error) {
      if (isRefusal(error, /not pinned/)) return false;
      throw error;
    }
  }

  async isPinned(root: string): Promise<boolean> {
    try {
      await this.node.rpc.json('pin/ls', { arg: root, type: 'recursive', offline: true });
      return true;
    } catch (error) {
      if (isRefusal(error, /not pinned/)) return false;
      throw error;
    }
  }

  async list(prefix: string): Promise<Map<string, string>> {
    const pins = new Map<string, string>();
    const onLine = (line: string): void => {
      const { Cid, Name }: { Cid: string; Name?: string } = JSON.parse(line);
      // The node's filter matches anywhere in the name.
      if (Name?.startsWith(prefix)) pins.set(Cid, Name);
    };
    const parameters = { type: 'recursive', name: prefix, names: true, stream: true };
    await this.node.rpc.call('pin/ls', parameters, { silenceMs: LIST_SILENCE_MS, discard: true, onLine });
    return pins;
  }
}
