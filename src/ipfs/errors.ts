/** The node could not be asked, or did not answer in time. Nothing is known about what it did. */
export class NodeUnavailableError extends Error {
  override readonly name = 'NodeUnavailableError';
}

/** Its front door turned the call away, which lasts until the operator changes that. */
export class NodeForbidsError extends NodeUnavailableError {}

/** The node answered that it could not do it. */
export class NodeRefusalError extends Error {
  override readonly name = 'NodeRefusalError';

  constructor(
    command: string,
    /** In the node's words, which are all that tells one cause from another. */
    readonly reason: string,
  ) {
    super(`the node refused ${command}: ${reason}`);
  }
}

/** The node does not have a block, or has other bytes under its CID. */
export class BadBlockError extends Error {
  override readonly name = 'BadBlockError';

  constructor(
    readonly cid: string,
    readonly fault: 'missing' | 'damaged',
  ) {
    super(`the block ${cid} is ${fault} on the node`);
  }
}

export function isRefusal(error: unknown, reason: RegExp): boolean {
  return error instanceof NodeRefusalError && reason.test(error.reason);
}
