/** A sealed file is damaged, or was sealed to another key. A failure to fetch it is never reported as this. */
export class UnsealError extends Error {
  override readonly name = 'UnsealError';
}
