/** A stretch of one spool file. */
export interface Extent {
  file: string;
  offset: number;
  size: number;
}

/** A content in the spool: where its bytes lie, in order, and the hashes that they must have. */
export interface SpoolCopy {
  extents: Extent[];
  leaves: Buffer;
}
