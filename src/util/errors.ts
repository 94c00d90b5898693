/** A failure whose message alone tells the operator the cause and the next step, so it is shown without a stack. */
export class OperatorError extends Error {
  override name = 'OperatorError';
}

export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  // A connection refused on each of a host's addresses is an AggregateError with no message of its own.
  if (error instanceof AggregateError && error.message === '') return error.errors.map(messageOf).join('; ');
  return error.message;
}

/** The `code` of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}
