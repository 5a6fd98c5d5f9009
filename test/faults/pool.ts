import type { Graph } from 'optigraph';

/** Resolves once `size` transactions have held a connection at the same time, so none of a pool of that size has leaked. */
export async function fillPool(graph: Graph, size: number, timeout = 30_000) {
  let holders = 0;
  let full!: () => void;
  const everyone = new Promise<void>((resolve) => (full = resolve));
  const hold = () => {
    let counted = false;
    return graph.retry(
      async (session) => {
        await session.query('RETURN 1', {}, { readOnly: true });
        if (!counted && ++holders === size) full();
        counted = true;
        await everyone;
      },
      { timeout },
    );
  };
  await Promise.all(Array.from({ length: size }, hold));
}
