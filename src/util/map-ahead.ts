/** Maps items in order, with up to `ahead` later ones already under way. */
export async function* mapAhead<Item, Result>(
  items: Iterable<Item>,
  ahead: number,
  map: (item: Item) => Promise<Result>,
): AsyncGenerator<Result> {
  const pending: Promise<Result>[] = [];
  for (const item of items) {
    const result = map(item);
    // Its failure is met in its turn, or never if the consumer stops first.
    result.catch(() => {});
    pending.push(result);
    if (pending.length > ahead) yield* pending.splice(0, 1);
  }
  yield* pending;
}
