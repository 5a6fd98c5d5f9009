// What the driver's manual leads to: executeQuery, whole nodes, UNWIND over maps. It guards nothing.
import neo4j, { type Node, type Record as DriverRecord } from 'neo4j-driver';
import type { Contender, Server } from '../contender';
import { newId, type Row, type Values } from '../data';

function toRow({ properties }: Node): Row {
  const { version, age, karma } = properties;
  return {
    ...(properties as Row),
    version: version.toNumber(),
    age: age.toNumber(),
    karma: karma.toNumber(),
  };
}

function toNewborn(values: Values): object {
  return {
    ...values,
    id: values.id ?? newId(),
    version: neo4j.int(0),
    age: neo4j.int(values.age),
    karma: neo4j.int(values.karma),
  };
}

export async function open({ url, auth }: Server): Promise<Contender> {
  const driver = neo4j.driver(url, neo4j.auth.basic(auth.username, auth.password), {
    telemetryDisabled: true,
  });
  await driver.verifyConnectivity();

  const run = async (cypher: string, params?: object): Promise<DriverRecord[]> =>
    (await driver.executeQuery(cypher, params, { database: 'neo4j' })).records;
  const find = async (cypher: string, params?: object): Promise<Row[]> =>
    (await run(cypher, params)).map((record) => toRow(record.get('n')));
  const loadPerson = async (id: string): Promise<Row> =>
    (await find('MATCH (n:Person {id: $id}) RETURN n', { id }))[0]!;

  return {
    loadPerson,

    async editPerson(id) {
      const { karma } = await loadPerson(id);
      await run('MATCH (n:Person {id: $id}) SET n.karma = $karma', { id, karma: neo4j.int(karma + 1) });
    },

    loadPeople: (ids) => find('MATCH (n:Person) WHERE n.id IN $ids RETURN n', { ids }),

    findPeople: () => find('MATCH (n:Person) RETURN n'),

    async findTeams() {
      const records = await run(
        'MATCH (n:Team) OPTIONAL MATCH (n)-[:USES]->(m:Tool) RETURN n, collect(m) AS tools',
      );
      return records.map((record) => ({
        team: toRow(record.get('n')),
        tools: record.get('tools').map(toRow),
      }));
    },

    async createVisits(visits) {
      await run('UNWIND $rows AS row CREATE (n:Visit) SET n = row', { rows: visits.map(toNewborn) });
    },

    async updateAccounts() {
      const rows = (await find('MATCH (n:Account) RETURN n')).map(({ id, karma }) => ({
        id,
        karma: neo4j.int(karma + 1),
      }));
      await run('UNWIND $rows AS row MATCH (n:Account {id: row.id}) SET n.karma = row.karma', { rows });
    },

    async createOrders(orders) {
      await run(
        `UNWIND $rows AS row CREATE (n:Order) SET n = row.order
         WITH n, row UNWIND row.lines AS line CREATE (n)-[:HAS]->(m:Line) SET m = line`,
        {
          rows: orders.map(({ order, lines }) => ({ order: toNewborn(order), lines: lines.map(toNewborn) })),
        },
      );
    },

    close: () => driver.close(),
  };
}
