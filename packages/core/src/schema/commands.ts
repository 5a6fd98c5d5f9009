import Cypher from '@neo4j/cypher-builder';
import { SchemaError } from '../errors/errors';
import { fitsInCypher } from '../model/names';
import { type Definition, describeDefinition } from './definitions';

/** One of the model's names, which hold no unicode escape, as Cypher spells it. */
export function quoted(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}

/** A string as a Cypher literal. */
export function text(value: string): string {
  return new Cypher.Return(new Cypher.Literal(value)).build().cypher.slice('RETURN '.length);
}

/** The pattern that binds a definition's entities to `e`. */
function subjectPattern({ on, labels }: Definition, arrow: '-' | '->'): string {
  return on === 'node' ? `(e:${quoted(labels[0]!)})` : `()-[e:${quoted(labels[0]!)}]${arrow}()`;
}

function propertiesOf({ properties }: Definition): string[] {
  return properties.map((property) => `e.${quoted(property)}`);
}

export function createCypher(definition: Definition): string {
  const { kind, name, dimensions, similarity, analyzer } = definition;
  const target = `${quoted(name)} IF NOT EXISTS FOR ${subjectPattern(definition, '-')}`;
  const properties = propertiesOf(definition).join(', ');
  if (kind === 'unique') return `CREATE CONSTRAINT ${target} REQUIRE (${properties}) IS UNIQUE`;
  const settings = [
    dimensions && `\`vector.dimensions\`: ${dimensions}`,
    similarity && `\`vector.similarity_function\`: ${text(similarity)}`,
    analyzer && `\`fulltext.analyzer\`: ${text(analyzer)}`,
  ].filter(Boolean);
  const options = settings.length > 0 ? ` OPTIONS { indexConfig: { ${settings.join(', ')} } }` : '';
  return `CREATE ${kind.toUpperCase()} INDEX ${target} ON ${kind === 'fulltext' ? `EACH [${properties}]` : `(${properties})`}${options}`;
}

/** Takes what the database has, whose names were never checked, and which may have to be created again. */
export function dropCypher(definition: Definition): string {
  const { kind, name, properties } = definition;
  if (![name, ...properties].every(fitsInCypher)) {
    throw new SchemaError([
      `The ${describeDefinition(definition)} has a name that cannot be written safely in Cypher; drop it yourself.`,
    ]);
  }
  return `DROP ${kind === 'unique' ? 'CONSTRAINT' : 'INDEX'} ${quoted(name)} IF EXISTS`;
}

/** Binds each `value` that breaks a uniqueness constraint, as a list of its parts, and its number of `holders`. */
export function matchDuplicates(definition: Definition): string {
  const properties = propertiesOf(definition);
  return `MATCH ${subjectPattern(definition, '->')} WHERE ${properties.map((one) => `${one} IS NOT NULL`).join(' AND ')}
WITH [${properties.join(', ')}] AS value, count(*) AS holders WHERE holders > 1`;
}
