/** Records what a transaction does to objects, so that a rollback can undo it. */
export class Journal {
  private readonly past: [
    target: Record<string, unknown> | unknown[],
    field: string | undefined,
    value: unknown,
  ][] = [];

  /** Changes objects for good: what it is used for has committed already. */
  static readonly none = new Journal(false);

  constructor(private readonly recording = true) {}

  set(target: object, field: string, value: unknown): void {
    const fields = target as Record<string, unknown>;
    if (this.recording) this.past.push([fields, field, fields[field]]);
    fields[field] = value;
  }

  /** Changes an array in place, since callers may hold on to it. */
  refill(array: unknown[], items: readonly unknown[]): void {
    if (this.recording) this.past.push([array, undefined, [...array]]);
    overwrite(array, items);
  }

  /** Takes over another journal's records. */
  absorb(other: Journal): void {
    for (const record of other.past.splice(0)) this.past.push(record);
  }

  undo(): void {
    for (const [target, field, value] of this.past.splice(0).reverse()) {
      if (Array.isArray(target)) overwrite(target, value as unknown[]);
      else target[field!] = value;
    }
  }
}

function overwrite(array: unknown[], items: readonly unknown[]): void {
  array.length = items.length;
  items.forEach((item, i) => (array[i] = item));
}
