/**
 * The streams that hold a connection for as long as their loops run. A loop may need another connection to go on, so
 * when streams have the whole pool, the oldest reads its rest into memory and gives its connection up.
 */
export class OpenStreams {
  private readonly drains = new Set<() => void>();

  constructor(private readonly poolSize: number) {}

  /** To be called by whoever is about to ask for a connection. */
  makeRoom(): void {
    if (this.drains.size < this.poolSize) return;
    const [oldest] = this.drains;
    oldest?.();
  }

  async *add<T>(source: AsyncGenerator<T>): AsyncGenerator<T> {
    let rest: Promise<T[]> | undefined;
    const drain = (): void => {
      this.drains.delete(drain);
      rest = collect(source);
      rest.catch(() => undefined);
    };
    try {
      // The first request takes the connection, and must not count this stream as holding one yet.
      const first = source.next();
      this.drains.add(drain);
      for (let next = await first; !next.done; next = await source.next()) {
        yield next.value;
        if (rest) return yield* await rest;
      }
    } finally {
      this.drains.delete(drain);
      await source.return(undefined);
    }
  }
}

async function collect<T>(source: AsyncIterable<T>): Promise<T[]> {
  const items: T[] = [];
  for await (const item of source) items.push(item);
  return items;
}
