let end: Promise<void> | undefined;

/** Resolves when the event loop has read all the sockets that were ready. All who wait for it then go on together. */
export function endOfTurn(): Promise<void> {
  end ??= new Promise((resolve) => {
    setImmediate(() => {
      end = undefined;
      resolve();
    });
  });
  return end;
}
