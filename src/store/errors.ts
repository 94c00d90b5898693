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
  /** The spool or its disk is full. Worth retrying. */
  | 'no-room'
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
