import { coversSame, type Definition, describeDefinition } from './definitions';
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
      // A vector index lists the properties that it can filter by after the vector's own.
      coversSame(
        wanted,
        other.kind === 'vector' ? { ...other, properties: other.properties.slice(0, 1) } : other,
      ) &&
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
        other.labels.length === 1 &&
        other.labels[0] === definition.labels[0] &&
        !inUse.has(other);
      const replaces = found.filter((other) => collides(other) || isEarlierForm(other));
      return {
        wanted: definition,
        replaces,
        nameTakenBy: found.find((other) => other.name === definition.name && !replaces.includes(other)),
      };
    });
}

/** What stands in the way of simply creating it, and what to do about that. */
export function obstacle({ wanted, replaces, nameTakenBy }: SchemaChange): string | undefined {
  const subject = `The ${describeDefinition(wanted)} cannot be created`;
  if (nameTakenBy)
    return `${subject}: the ${describeDefinition(nameTakenBy)} has its name. Give @Index another \`name\`.`;
  if (replaces.length === 0) return undefined;
  const failed = replaces.find(({ state }) => state === 'FAILED');
  if (failed) {
    return `The ${describeDefinition(failed)} has failed, as it does for a stored value over about 8 kB; \`SHOW INDEXES YIELD name, failureMessage\` tells why. Remove the cause, then run \`optigraph schema apply --allow-drop\`.`;
  }
  const others = replaces.map((other) => `the ${describeDefinition(other)}`).join(' and ');
  return `${subject} beside ${others}. Drop that, or run \`optigraph schema apply --allow-drop\`.`;
}
