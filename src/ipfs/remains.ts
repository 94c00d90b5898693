import { CID } from 'multiformats/cid';
import { isRefusal } from './errors.ts';
import { hasBlock } from './has-block.ts';
import { CIDS_PER_CALL, WHOLE_REPO_SILENCE_MS } from './kubo.ts';
import type { Rpc } from './rpc.ts';

/** Those of these blocks that the node has, each with the root of a pin that keeps it, if one does. */
export async function findRemains(rpc: Rpc, cids: string[]): Promise<Map<string, string | undefined>> {
  const present: string[] = [];
  for (const cid of cids) if (await hasBlock(rpc, CID.parse(cid))) present.push(cid);
  const roots = new Map<string, string>();
  for (let start = 0; start < present.length; start += CIDS_PER_CALL) {
    await findPins(rpc, present.slice(start, start + CIDS_PER_CALL), roots);
  }
  return new Map(present.map((cid) => [cid, roots.get(cid)]));
}

async function findPins(rpc: Rpc, arg: string[], roots: Map<string, string>): Promise<void> {
  try {
    const { Keys } = await rpc.json<{ Keys: Record<string, { Type: string }> }>(
      'pin/ls',
      { arg, offline: true },
      { silenceMs: WHOLE_REPO_SILENCE_MS },
    );
    for (const [cid, { Type }] of Object.entries(Keys)) roots.set(cid, /through (\w+)/.exec(Type)?.[1] ?? cid);
  } catch (error) {
    if (!isRefusal(error, /not pinned/)) throw error;
    // One block without a pin fails the whole call.
    if (arg.length > 1) for (const cid of arg) await findPins(rpc, [cid], roots);
  }
}
