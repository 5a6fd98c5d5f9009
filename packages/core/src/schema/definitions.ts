import { createHash } from 'node:crypto';
import Cypher from '@neo4j/cypher-builder';
import type { IndexKind } from '../decorators/options';
import type { EntityModel, IndexModel } from '../model/entity-model';
import type { Model } from '../model/model';

/** An index or a uniqueness constraint, as the model wants it or as the database has it. */
export interface Definition {
  readonly name: string;
  readonly kind: IndexKind | 'unique';
  readonly on: 'node' | 'relationship';
  /** One label or type, except in a full-text index that someone else made. */
  readonly labels: readonly string[];
  readonly properties: readonly string[];
  readonly dimensions?: number;
  readonly similarity?: string;
  readonly analyzer?: string;
}

export function definitionOf(model: EntityModel, index: IndexModel): Definition {
  const { label, dimensions, similarity, analyzer } = index;
  const kind = index.unique ? 'unique' : index.kind;
  const on = model.ends ? 'relationship' : 'node';
  const properties = index.slots.map((slot) => slot.property);
  const name = index.name ?? defaultName([...(model.ends ? ['rel'] : []), label, ...properties, kind]);
  return { name, kind, on, labels: [label], properties, dimensions, similarity, analyzer };
}

/** Every index and constraint of the model, once. */
export function wantedSchema(model: Model): Definition[] {
  const all = model.entities.flatMap((entity) => entity.indexes.map((index) => definitionOf(entity, index)));
  return all.filter(
    (definition, i) =>
      all.findIndex((other) => other.kind === definition.kind && coversSame(other, definition)) === i,
  );
}

/** Such as `Person_email_unique`. Where the parts would not be told apart, a hash of them follows. */
function defaultName(parts: readonly string[]): string {
  const name = parts.join('_').replace(/\W/g, '_');
  if (parts.every((part) => /^[a-z\d]+$/i.test(part))) return name;
  return `${name}_${createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 8)}`;
}

/** Whether two definitions are about the same properties of the same entities. */
export function coversSame(a: Definition, b: Definition): boolean {
  const ordered = a.kind !== 'fulltext' || b.kind !== 'fulltext';
  const text = ({ on, labels, properties }: Definition): string =>
    JSON.stringify([on, labels, ordered ? properties : properties.toSorted()]);
  return text(a) === text(b);
}

/** One line for people, such as `unique constraint Person_email_unique on (:Person) email`. */
export function describeDefinition(definition: Definition): string {
  const { kind, name, on, labels, properties, dimensions, similarity, analyzer } = definition;
  const subject = on === 'node' ? `(:${labels.join('|')})` : `[:${labels.join('|')}]`;
  const settings = [dimensions && `${dimensions} dimensions`, similarity, analyzer]
    .filter(Boolean)
    .join(', ');
  return `${kind} ${kind === 'unique' ? 'constraint' : 'index'} ${name} on ${subject} ${properties.join(', ')}${settings && ` (${settings})`}`;
}

// The builder has no schema commands, so these are written out around its escaping.
const quoted = (name: string): string => `\`${name.replaceAll('`', '``')}\``;
const text = (value: string): string =>
  new Cypher.Return(new Cypher.Literal(value)).build().cypher.slice('RETURN '.length);

/** The pattern that binds a definition's entities to `e`. */
export function subjectPattern({ on, labels }: Definition): string {
  return on === 'node' ? `(e:${quoted(labels[0]!)})` : `()-[e:${quoted(labels[0]!)}]->()`;
}

export function propertyList({ properties }: Definition): string {
  return properties.map((property) => `e.${quoted(property)}`).join(', ');
}

export function createCypher(definition: Definition): string {
  const { kind, name, dimensions, similarity, analyzer } = definition;
  const target = `${quoted(name)} IF NOT EXISTS FOR ${subjectPattern(definition).replace('->', '-')}`;
  const properties = propertyList(definition);
  if (kind === 'unique') return `CREATE CONSTRAINT ${target} REQUIRE (${properties}) IS UNIQUE`;
  const settings = [
    ...(kind === 'vector'
      ? [`\`vector.dimensions\`: ${dimensions}`, `\`vector.similarity_function\`: ${text(similarity!)}`]
      : []),
    ...(analyzer === undefined ? [] : [`\`fulltext.analyzer\`: ${text(analyzer)}`]),
  ];
  const options = settings.length > 0 ? ` OPTIONS { indexConfig: { ${settings.join(', ')} } }` : '';
  return `CREATE ${kind.toUpperCase()} INDEX ${target} ON ${kind === 'fulltext' ? `EACH [${properties}]` : `(${properties})`}${options}`;
}

export function dropCypher({ kind, name }: Definition): string {
  return `DROP ${kind === 'unique' ? 'CONSTRAINT' : 'INDEX'} ${quoted(name)} IF EXISTS`;
}
