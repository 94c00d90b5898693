/**
 * The headers that tell a client where a published object is on IPFS. Sealed objects get none.
 * `storedCidMetadata` is the client's own `x-amz-meta-cid`, which must come back as it was stored.
 */
export function ipfsHeaders(cid: string, storedCidMetadata?: string): Record<string, string> {
  return {
    'x-ipfs-path': `/ipfs/${cid}`,
    'x-ipfs-roots': cid,
    'x-amz-meta-cid': storedCidMetadata ?? cid,
  };
}
