/** Does `work` on every item, `width` at a time. After a failure, that which is under way ends and no more begins. */
export async function inParallel<Item>(
  items: AsyncIterable<Item>,
  width: number,
  work: (item: Item) => Promise<void>,
): Promise<void> {
  const iterator = items[Symbol.asyncIterator]();
  const shared = { [Symbol.asyncIterator]: (): AsyncIterator<Item> => iterator };
  const workers = Array.from({ length: width }, async () => {
    for await (const item of shared) await work(item);
  });
  await Promise.allSettled(workers);
  await Promise.all(workers);
}
