import { hash } from 'node:crypto';
import { CID } from 'multiformats/cid';
import { create as createDigest } from 'multiformats/hashes/digest';
import { asBuffer } from '../util/buffers.ts';

export const RAW = 0x55;
export const DAG_PB = 0x70;
export const DIGEST_SIZE = 32;

/** Kubo refuses a larger one. */
export const MAX_BLOCK_SIZE = 2 * 2 ** 20;
export const SHA2_256 = 0x12;

export interface Block {
  cid: CID;
  bytes: Buffer;
}

/** What a parent records of a child. */
export interface Link {
  cid: CID;
  /** The bytes of all its blocks together. */
  dagSize: number;
}

export function sha256Cid(codec: number, digest: Uint8Array): CID {
  return CID.createV1(codec, createDigest(SHA2_256, digest));
}

export function blockOf(codec: number, bytes: Uint8Array): Block {
  return { cid: sha256Cid(codec, hash('sha256', bytes, 'buffer')), bytes: asBuffer(bytes) };
}

export function isSha256({ multihash }: CID): boolean {
  return multihash.code === SHA2_256 && multihash.size === DIGEST_SIZE;
}

export function matches(cid: CID, bytes: Uint8Array): boolean {
  return isSha256(cid) && hash('sha256', bytes, 'buffer').equals(cid.multihash.digest);
}
