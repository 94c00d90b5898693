import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** At twice this, V8's own full collections are back. */
const BYTES_BETWEEN_COLLECTIONS = 8 * 2 ** 20;

let collect: ((options: { type: 'minor' }) => void) | undefined;
let uncollected = 0;

/**
 * For code that allocates buffers in bulk. V8 collects young objects when its own heap fills, which buffers hardly add
 * to. Left alone, dead ones pile up until they force a full collection, which then takes a third of a download's time.
 * A young one takes well under a millisecond.
 */
export function noteBuffers(bytes: number): void {
  uncollected += bytes;
  if (uncollected < BYTES_BETWEEN_COLLECTIONS) return;
  uncollected = 0;
  if (!collect) {
    setFlagsFromString('--expose-gc');
    collect = runInNewContext('gc');
  }
  collect?.({ type: 'minor' });
}
