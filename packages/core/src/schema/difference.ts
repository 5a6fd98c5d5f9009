import { coversSame, type Definition } from './definitions';
import type { FoundDefinition } from './found';

/** One wanted index or constraint that the database lacks. */
export interface SchemaChange {
  readonly wanted: Definition;
  /** What would have to be dropped first: an earlier form of it, or a failed one. */
  readonly replaces: readonly FoundDefinition[];
  /** Something outside the model that has its name, and is never dropped. */
  readonly nameTakenBy: FoundDefinition | undefined;
}

/** The index that does a wanted one's job, whatever it is called. */
export function serving(wanted: Definition, found: readonly FoundDefinition[]): FoundDefinition | undefined {
  return found.find(
    (other) =>
      other.state !== 'FAILED' &&
      coversSame(wanted, other) &&
      (other.kind === wanted.kind || (other.kind === 'unique' && wanted.kind === 'range')) &&
      other.dimensions === wanted.dimensions &&
      other.similarity === wanted.similarity &&
      (wanted.analyzer === undefined || other.analyzer === wanted.analyzer),
  );
}

/** Compares by definition, not by name. What the database has beyond the model is no difference. */
export function schemaDifference(
  wanted: readonly Definition[],
  found: readonly FoundDefinition[],
): SchemaChange[] {
  const inUse = new Set(wanted.map((definition) => serving(definition, found)));
  return wanted
    .filter((definition) => !serving(definition, found))
    .map((definition) => {
      const collides = (other: Definition): boolean =>
        coversSame(definition, other) &&
        (other.kind === definition.kind || (other.kind === 'range' && definition.kind === 'unique'));
      const isEarlierForm = (other: FoundDefinition): boolean =>
        other.name === definition.name &&
        other.on === definition.on &&
        other.labels.join() === definition.labels.join() &&
        !inUse.has(other);
      const replaces = found.filter((other) => collides(other) || isEarlierForm(other));
      return {
        wanted: definition,
        replaces,
        nameTakenBy: found.find((other) => other.name === definition.name && !replaces.includes(other)),
      };
    });
}
