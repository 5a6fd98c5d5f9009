// The same kind of key as Optigraph's, since the order of keys affects the index.
export { newKey as newId } from '../packages/core/src/values/uuid';

/** The nine properties of every node in the benchmark. */
export interface Row {
  id: string;
  version: number;
  name: string;
  email: string;
  city: string;
  age: number;
  karma: number;
  score: number;
  active: boolean;
}

/** What the application gives a new node; its version is up to the contender, and so is its key if it has none. */
export type Values = Omit<Row, 'id' | 'version'> & { id?: string };

export function valuesOf(i: number): Values {
  return {
    name: `Name ${i}`,
    email: `person${i}@example.com`,
    city: `City ${i % 100}`,
    age: 20 + (i % 50),
    karma: i,
    score: i + 0.5,
    active: i % 2 === 0,
  };
}

/** {@link valuesOf} in Cypher, with a key and a version. */
export function cypherRow(i: string): string {
  return `{id: 'key' + ${i}, version: 0, name: 'Name ' + ${i}, email: 'person' + ${i} + '@example.com',
    city: 'City ' + ${i} % 100, age: 20 + ${i} % 50, karma: ${i}, score: ${i} + 0.5, active: ${i} % 2 = 0}`;
}

/** Touches every property, so that a contender cannot get away with reading less. */
export function checksum(rows: readonly Row[]): number {
  let sum = 0;
  for (const row of rows) {
    sum += row.id.length + row.name.length + row.email.length + row.city.length;
    sum += row.version + row.age + row.karma + row.score + Number(row.active);
  }
  return sum;
}

/** {@link checksum} of the nodes `n`, in Cypher. */
export const CYPHER_CHECKSUM = `sum(size(n.id) + size(n.name) + size(n.email) + size(n.city)
  + n.version + n.age + n.karma + n.score + toInteger(n.active))`;

export function times<T>(count: number, each: (i: number) => T): T[] {
  return Array.from({ length: count }, (_, i) => each(i));
}
