/** Keeps several batches in flight under a heavy load, so that client and server work at the same time. */
const MOST_ITEMS = 256;

interface Waiting<Item, Result> {
  readonly item: Item;
  readonly resolve: (result: Result) => void;
  readonly reject: (error: unknown) => void;
}

/** Gathers the calls of one turn of the event loop for `run`, which gives a result for each item, in order. */
export function inBatches<Item, Result>(
  run: (items: readonly Item[]) => Promise<readonly Result[]>,
): (item: Item) => Promise<Result> {
  const waiting: Waiting<Item, Result>[] = [];

  function send(): void {
    while (waiting.length > 0) {
      const batch = waiting.splice(0, MOST_ITEMS);
      run(batch.map(({ item }) => item)).then(
        (results) => batch.forEach(({ resolve }, i) => resolve(results[i]!)),
        (error: unknown) => batch.forEach(({ reject }) => reject(error)),
      );
    }
  }

  return (item) =>
    new Promise((resolve, reject) => {
      if (waiting.push({ item, resolve, reject }) === 1) setImmediate(send);
    });
}
