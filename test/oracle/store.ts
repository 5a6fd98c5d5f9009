// The database as the oracle sees it, without Optigraph's mapping.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Driver } from 'neo4j-driver';
import type { Session } from 'optigraph';
import type { Facts } from './facts';
import { VALUE_FIELDS } from './fields';

/** The keys that the steps draw on. `t2`, `p2`, `p3` and `d2` are free at the start, and `g1` is another tenant's. */
export const KEYS = {
  Team: ['t0', 't1', 't2'],
  Player: ['p0', 'p1', 'g0', 'g1', 'p2', 'p3'],
  Deal: ['d0', 'd1', 'd2'],
};

const START = `
  CREATE (t0:Team {id: 't0'}), (t1:Team {id: 't1'}), (p0:Player {id: 'p0'}), (p1:Player {id: 'p1'}),
    (g0:Player:Guest {id: 'g0', tenant: 'ours'}), (g1:Player:Guest {id: 'g1', tenant: 'theirs'}),
    (:Card {id: 'c0', pin: 'hash(1)', secret: 'salt:first'}), (:Badge {id: 'b0', title: 'Badge b0'}),
    (p0)-[:MEMBER_OF]->(t0), (g1)-[:MEMBER_OF]->(t0), (p1)-[:MEMBER_OF]->(t0), (g0)-[:MEMBER_OF]->(t1),
    (p0)-[:FOLLOWS]->(p1), (p0)-[:FOLLOWS]->(g1), (t1)-[:WATCHES]->(p0),
    (t0)-[:SIGNED {id: 'd0', version: 0, score: 0, note: 'first'}]->(p0),
    (t0)-[:SIGNED {id: 'd1', version: 0, score: 0, note: 'first'}]->(p0)
  FOREACH (n IN [t0, t1] | SET n.\`tags.a\` = 'first', n.\`home.city\` = 'first')
  FOREACH (n IN [p0, p1, g0, g1] | SET n.shirt = 'shirt of ' + n.id, n.sport = 'chess', n.style = [1.0, 0.5])
  FOREACH (id IN ['l0', 'l1', 'l2', 'l3', 'l4'] | CREATE (:Log {id: id}))
  WITH 1 AS done MATCH (n) SET n.version = 0, n.score = 0, n.note = 'first', n.unmapped = 'kept'`;

const EVERYTHING = `RETURN
  COLLECT { MATCH (n:!OptigraphReceipt) RETURN properties(n) } AS nodes,
  COLLECT { MATCH (a)-[r]->(b) RETURN {start: a.id, type: type(r), end: b.id, properties: properties(r)} } AS links`;

const BLOCKED = `SHOW TRANSACTIONS YIELD transactionId, status, metaData
  WHERE metaData.oracle = 'rival' AND status STARTS WITH 'Blocked' RETURN transactionId`;

export class Store {
  /** The driver must give integers as numbers. */
  constructor(private readonly driver: Driver) {}

  async reset(): Promise<void> {
    await this.run(`CALL () { MATCH (n) DETACH DELETE n } ${START}`);
  }

  /** What is committed, or what the transaction of `session` sees. */
  async read(session?: Session): Promise<Facts> {
    const [{ nodes, links }] = await (session?.query<any>(EVERYTHING, {}, { readOnly: true }) ??
      this.run(EVERYTHING));
    const facts: Facts = new Map();
    // A second copy of an entity or a link shows as a count.
    const add = (fact: string) => facts.set(fact, facts.has(fact) ? Number(facts.get(fact)) + 1 : true);
    const addEntity = ({ id, ...properties }: Record<string, any>) => {
      add(id);
      for (const [property, value] of Object.entries(properties)) {
        const name = VALUE_FIELDS.find((field) => field.property === property)?.name ?? property;
        facts.set(
          `${id}.${name}`,
          name === 'secret' ? value.split(':')[1] : Array.isArray(value) ? `${value}` : value,
        );
      }
    };
    nodes.forEach(addEntity);
    for (const { start, type, end, properties } of links) {
      if (type !== 'SIGNED') add(`${start} ${type} ${end}`);
      else {
        addEntity(properties);
        add(`${properties.id} STARTS_AT ${start}`);
        add(`${properties.id} ENDS_AT ${end}`);
      }
    }
    return facts;
  }

  /** Commits a statement of another writer, unless it has to wait for a lock. Says whether it did. */
  async tryWrite(cypher: string, params: object): Promise<boolean> {
    const session = this.driver.session();
    const writing = session.run(cypher, params, { metadata: { oracle: 'rival' } }).then(() => true);
    try {
      for (let ms = 15; !(await Promise.race([writing, sleep(ms, false)])); ms = Math.min(2 * ms, 120)) {
        const [blocked] = await this.run(BLOCKED);
        if (!blocked) continue;
        await this.run('TERMINATE TRANSACTIONS $transactionId', blocked);
        return await writing.catch(() => false);
      }
      return true;
    } finally {
      await session.close();
    }
  }

  private async run(cypher: string, params: object = {}): Promise<any[]> {
    const session = this.driver.session();
    try {
      return (await session.run(cypher, params)).records.map((record) => record.toObject());
    } finally {
      await session.close();
    }
  }
}
