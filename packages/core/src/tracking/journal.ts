import { isDeepStrictEqual } from 'node:util';
import { isSet } from '../values/codec';

/** Records what a flush or a transaction does to objects, so that a failure can undo it. */
export class Journal {
  private readonly undos: (() => void)[] = [];

  /** Changes objects for good: what it is used for has committed already, or is a read. */
  static readonly none = new Journal(false);

  constructor(readonly recording = true) {}

  onUndo(undo: () => void): void {
    if (this.recording) this.undos.push(undo);
  }

  /** Runs an assignment to a field. Undoing it spares a value that the application has put there since. */
  assigning(target: object, field: string, assign: () => void): void {
    if (!this.recording) return assign();
    const before = peek(target, field);
    assign();
    const after = peek(target, field);
    this.undos.push(() => {
      const now = peek(target, field);
      if (Object.is(now, after) || isCopy(now, after)) (target as Record<string, unknown>)[field] = before;
    });
  }

  /** Takes over another journal's records. */
  absorb(other: Journal): void {
    for (const undo of other.undos.splice(0)) this.onUndo(undo);
  }

  /** Makes all that was done final. */
  forget(): void {
    this.undos.length = 0;
  }

  undo(): void {
    for (const undo of this.undos.splice(0).reverse()) {
      try {
        undo();
      } catch {
        // An object that refuses its old value must not keep the others from theirs, nor hide the failure.
      }
    }
  }
}

/** A field's value; nothing if its getter throws. */
export function peek(target: object, field: string): unknown {
  try {
    return (target as Record<string, unknown>)[field];
  } catch {
    return undefined;
  }
}

/** Whether two values could be what a getter that copies has returned twice. */
export function isCopy(a: unknown, b: unknown): boolean {
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return false;
  if (isSet(a) && isSet(b) && isCopy([...a], [...b])) return true;
  if (!Array.isArray(a) || !Array.isArray(b)) return isDeepStrictEqual(a, b);
  return a.length === b.length && a.every((item, i) => Object.is(item, b[i]));
}

/** Changes an array in place, since callers may hold on to it. */
export function refill(array: unknown[], items: readonly unknown[]): void {
  array.length = items.length;
  items.forEach((item, i) => (array[i] = item));
}

/** Takes back the change from `before` to `after`, and keeps whatever else has happened to the list since. */
export function reverted(
  now: readonly unknown[],
  before: readonly unknown[],
  after: readonly unknown[],
): readonly unknown[] {
  if (isCopy(now, after)) return before;
  const [had, has, holds] = [new Set(before), new Set(after), new Set(now)];
  return [
    ...now.filter((item) => had.has(item) || !has.has(item)),
    ...before.filter((item) => !has.has(item) && !holds.has(item)),
  ];
}
