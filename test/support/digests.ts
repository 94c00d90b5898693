import { createHash } from 'node:crypto';
import { blockOf, RAW } from '../../src/ipfs/block.ts';

type Bytes = Uint8Array | string;

export const md5 = (bytes: Bytes, encoding: 'hex' | 'base64' = 'hex') =>
  createHash('md5').update(bytes).digest(encoding);

export const sha256 = (bytes: Bytes) => createHash('sha256').update(bytes).digest('hex');

/** The CID of a content that fits one block. */
export const leafCid = (bytes: Bytes) => blockOf(RAW, Buffer.from(bytes)).cid.toString();
