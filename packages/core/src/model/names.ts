import { isWellFormed } from '../values/scalars';

/** Setting and removing this property takes an entity's write lock. It is never stored. */
export const LOCK_PROPERTY = '_optigraph_lock';

const MAX_LENGTH = 16_383;

/** Converts the names that no decorator gives. */
export interface Naming {
  /** The label of a class whose `@Node` gives none. */
  label?(className: string): string;
  /** The property name, or prefix, of a field whose decorator gives none. */
  property?(fieldName: string): string;
}

/** Why Neo4j cannot keep this as a label, type or property name, if it cannot. */
export function nameProblem(name: unknown): string | undefined {
  if (typeof name !== 'string') return 'is not a string';
  if (name === '') return 'is empty';
  if (name.length > MAX_LENGTH) return `is longer than ${MAX_LENGTH} characters`;
  if (name.includes('\0') || !isWellFormed(name)) return 'holds a null character or a lone surrogate';
  return name === LOCK_PROPERTY ? 'is reserved' : undefined;
}

/** Cypher resolves `\u` escapes even between backticks, so a name with one cannot be written into a statement. */
export function fitsInCypher(name: string): boolean {
  return !/\\u/i.test(name);
}

/** As {@link nameProblem}, for the model's own names, which statements spell out. */
export function modelNameProblem(name: unknown): string | undefined {
  if (name === '__proto__') return 'is reserved';
  return nameProblem(name) ?? (fitsInCypher(name as string) ? undefined : 'holds a unicode escape (\\u)');
}
