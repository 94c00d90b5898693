import { randomBytes } from 'node:crypto';

/** Random for each run, so that ids stay unique across restarts at the cost of one counter. */
const RUN = randomBytes(4).toString('hex').toUpperCase();
let count = 0;

export function nextRequestId(): string {
  return RUN + (++count).toString(16).toUpperCase().padStart(8, '0');
}
