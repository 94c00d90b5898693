import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { isMainThread } from 'node:worker_threads';

/** A helper's heap is so small that it can be collected oftener. */
const BYTES_BETWEEN_COLLECTIONS = (isMainThread ? 8 : 2) * 2 ** 20;

/**
 * Buffers count towards the limit at which V8 collects everything. After a quiet spell it sets that limit so close that
 * the buffers in use pass it twenty times a second, so the limit is held at this much above what is alive.
 */
const HEAP_GROWTH_PERCENT = 150;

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
    setFlagsFromString(`--heap-growing-percent=${HEAP_GROWTH_PERCENT}`);
    setFlagsFromString('--expose-gc');
    collect = runInNewContext('gc');
  }
  collect?.({ type: 'minor' });
}

/**
 * A map for buffers that come and go. As a `Map` churns it leaves its old tables behind, where only a full collection
 * finds that they are dead. Until then they keep all that they held, so here they hold only boxes, which are emptied.
 */
export class ChurningMap<Value> {
  private readonly boxes = new Map<string, { value: Value | undefined }>();

  get(key: string): Value | undefined {
    return this.boxes.get(key)?.value;
  }

  set(key: string, value: Value): void {
    this.boxes.set(key, { value });
  }

  delete(key: string): void {
    const box = this.boxes.get(key);
    if (box) box.value = undefined;
    this.boxes.delete(key);
  }
}

/** Without copying. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
