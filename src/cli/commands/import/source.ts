import type { Acl, Description } from '../../../catalog/model.ts';
import type { Body } from '../../../store/intake.ts';

/** What becomes of an object that its source marks neither public nor private. With `none`, it follows the bucket. */
export type DefaultAcl = 'private' | 'none';

export interface Entry {
  key: string;
  size: number;
  /** Differs whenever the bytes do. */
  version: string;
  acl(): Promise<Acl | undefined>;
  /** Hands the bytes to `use`. They throw if they turn out not to be those of `version`. */
  read(use: (body: Body, details: Pick<Description, 'headers' | 'metadata' | 'tags'>) => Promise<void>): Promise<void>;
}

/** Something that is not imported. If it is not `isFault`, that is on purpose. */
export interface Omission {
  key: string;
  reason: string;
  isFault: boolean;
}

export interface Source {
  /** May be called again, and then starts over. */
  entries(): AsyncIterable<Entry | Omission>;
  /** What the operator should know about the choices that were made. Asked for at the end. */
  notes(): string[];
}

export const CHANGED = 'it changed while it was being copied';
