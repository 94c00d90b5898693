import type { Settings } from '../config/settings.ts';

/** A busy group gets several roots a second, and keeps about this many of them as fallbacks. */
const FALLBACKS_PER_RETENTION = 8;

/** Of the roots that a group had within one such span, only the last is kept. */
export function fallbackSpan({ spoolRetention }: Settings): number {
  return Math.ceil(spoolRetention / FALLBACKS_PER_RETENTION);
}

/** How long after a pin a node that does not fsync surely has, on its disk, a root that covers it. */
export function timeToDisk(settings: Settings): number {
  return settings.spoolRetention + fallbackSpan(settings);
}
