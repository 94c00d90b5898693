export type Refusal =
  | 'invalid-bucket-name'
  | 'no-such-bucket'
  | 'bucket-exists'
  | 'bucket-not-empty'
  | 'key-too-long'
  | 'no-such-object'
  | 'no-such-upload'
  | 'part-replaced'
  | 'too-many-uploads'
  | 'digest-mismatch'
  | 'too-large'
  | 'quota-exceeded'
  | 'purged'
  /** The spool or its disk is full. Worth retrying. */
  | 'no-room'
  /** Too many readers wait for the node. Worth retrying. */
  | 'busy'
  /** The node is away or has damaged the content. Worth retrying. */
  | 'unreadable';

/** The store declined, and nothing changed. The message is fit to show to a client. */
export class StoreError extends Error {
  override readonly name = 'StoreError';

  constructor(
    readonly reason: Refusal,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

export function purgedError(): StoreError {
  return new StoreError('purged', "This content was taken down by the server's operator, and may not be stored again.");
}

export function isPurgedError(error: unknown): boolean {
  return error instanceof StoreError && error.reason === 'purged';
}
