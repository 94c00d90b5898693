/**
 * `{ ...a, ...b }` for the hot paths. On Node 20, a literal that begins with a spread and then adds to it is several
 * times slower than this.
 */
export function merge<A extends object, B extends object>(a: A, b: B): Omit<A, keyof B> & B;
export function merge<Value>(...records: Readonly<Record<string, Value>>[]): Record<string, Value>;
export function merge(...parts: object[]): object {
  return Object.assign({}, ...parts);
}
