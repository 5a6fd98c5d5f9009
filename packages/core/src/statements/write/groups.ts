/** The items by key, in the order in which they and their keys first appear. */
export function groups<T>(items: Iterable<T>, keyOf: (item: T) => unknown): T[][] {
  const grouped = new Map<unknown, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = grouped.get(key);
    if (group) group.push(item);
    else grouped.set(key, [item]);
  }
  return [...grouped.values()];
}
