import type { CID } from 'multiformats/cid';
import { isRefusal } from './errors.ts';
import type { Rpc } from './rpc.ts';

/** Whether the node has a file for this block, whole or not. */
export async function hasBlock(node: Rpc, cid: CID): Promise<boolean> {
  try {
    await node.json('block/stat', { arg: cid.toString(), offline: true });
    return true;
  } catch (error) {
    if (isRefusal(error, /different hash/)) return true;
    if (isRefusal(error, /not found|could not find/)) return false;
    throw error;
  }
}
