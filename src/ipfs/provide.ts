import { isRefusal, NodeUnavailableError } from './errors.ts';
import type { Rpc } from './rpc.ts';

/** Older nodes answer only once the records are out. */
const SILENCE_MS = 120_000;

/** A node that is offline, or is set not to announce, is as its operator wants it. */
const DOES_NOT_ANNOUNCE = /online mode|Provide\.Enabled/;

/** Has the node tell the network that it has these blocks. */
export async function provide(rpc: Rpc, arg: string[]): Promise<void> {
  const call = (command: string): Promise<Buffer> => rpc.call(command, { arg }, { silenceMs: SILENCE_MS });
  try {
    await call('provide/once').catch((error) => {
      // Older nodes know it under another name.
      if (error instanceof NodeUnavailableError && error.message.includes('with 404')) return call('routing/provide');
      throw error;
    });
  } catch (error) {
    if (!isRefusal(error, DOES_NOT_ANNOUNCE)) throw error;
  }
}
