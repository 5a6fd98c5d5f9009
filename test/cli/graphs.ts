import type { useDatabase } from '../support/database';

export const EXAMPLE_SCHEMA = [
  'CREATE CONSTRAINT FOR (m:Movie) REQUIRE m.title IS UNIQUE',
  'CREATE CONSTRAINT FOR (p:Person) REQUIRE p.name IS UNIQUE',
  'CREATE CONSTRAINT FOR (p:Product) REQUIRE p.productID IS UNIQUE',
  'CREATE INDEX FOR (p:Person) ON p.born',
  'CREATE FULLTEXT INDEX plots FOR (m:Movie) ON EACH [m.title, m.tagline]',
];

/** Small graphs in the styles of Neo4j's movies, Northwind and World Cup examples. */
export const EXAMPLES = [
  `CREATE (a:Person { name: 'Ann', born: 1964 }), (b:Person { name: 'Bo' }),
    (x:Movie { title: 'X', released: 1999, tagline: 'First' }), (y:Movie { title: 'Y', released: 2003 }),
    (a)-[:ACTED_IN { roles: ['One'] }]->(x), (a)-[:ACTED_IN { roles: [] }]->(y), (b)-[:ACTED_IN { roles: ['Two'] }]->(x),
    (b)-[:DIRECTED]->(x), (b)-[:DIRECTED]->(y), (a)-[:FOLLOWS]->(b)`,
  `CREATE (c:Category { categoryID: '1', categoryName: 'Drinks' }),
    (p:Product { productID: '1', unitPrice: 18.0, discontinued: false })-[:PART_OF]->(c),
    (q:Product { productID: '2', unitPrice: 19.5, discontinued: true })-[:PART_OF]->(c),
    (o:Order { orderID: '10248', freight: '11.61', orderDate: '1996-07-04 00:00:00.000' }),
    (o)-[:ORDERS { quantity: 12 }]->(p), (o)-[:ORDERS { quantity: 1 }]->(q)`,
  `CREATE (t:Team { id: 1, name: 'Norway' }), (m:Match { id: '7', date: date('2019-06-08'), kickoff: localdatetime('2019-06-08T21:00') }),
    (p:Person:Player { name: 'Cy', dob: date('1995-01-01') }), (t)-[:PLAYED_IN { score: 3 }]->(m), (p)-[:PLAYED_IN]->(m),
    (p)-[:SCORED]->(m), (p)-[:SCORED]->(m), (p)-[:REPRESENTS]->(t)`,
];

export const AWKWARD = `CREATE (a:Node:Thing { constructor: 'c', \`first name\`: 'A', version: '1.2', mixed: 1, big: 9007199254740993, id: 1 }),
  (b:Node:Thing:Archived { mixed: 'one', big: 'no', id: 1, at: datetime('2020-06-01T12:00:00.123456789[Europe/Oslo]') }),
  (d:Date { \`2nd\`: point({ x: 1, y: 2 }), span: duration('P2D'), times: [localtime('10:00')] }), (:Date:Archived),
  (e:\`it's */ a\nlabel\` { \`a\`\`b\n// c\`: 1.5 }), (a)-[:\`has part\`]->(d), (a)-[:\`has part\`]->(e), (a)-[:Object { version: 3 }]->(b), (a)-[:LOOSE]->()`;

/** All that is stored, with each value's type, in a fixed order. */
export async function contents(db: ReturnType<typeof useDatabase>): Promise<string[]> {
  const rows = await db.column(`CALL () { MATCH (e) RETURN e UNION ALL MATCH ()-[e]->() RETURN e }
    UNWIND [null] + keys(e) AS name RETURN [elementId(e), name, valueType(e[name]), e[name]]`);
  return rows.map((row) => JSON.stringify(row)).sort();
}
