import neo4j, { type Driver } from 'neo4j-driver';
import { connect } from 'optigraph';
import type { Server } from './contender';
import { cypherRow } from './data';
import { entities } from './model';

/** The benchmark's own line to the server, for what happens off the clock. */
export class Database {
  private readonly driver: Driver;

  constructor(readonly server: Server) {
    const token = neo4j.auth.basic(server.auth.username, server.auth.password);
    this.driver = neo4j.driver(server.url, token, { disableLosslessIntegers: true, telemetryDisabled: true });
  }

  /** The first value of the result. */
  async run(cypher: string): Promise<unknown> {
    const session = this.driver.session({ database: 'neo4j' });
    try {
      return (await session.run(cypher)).records[0]?.get(0);
    } finally {
      await session.close();
    }
  }

  async create(label: string, count: number): Promise<void> {
    await this.run(
      `UNWIND range(0, ${count - 1}) AS i CALL (i) { CREATE (:${label} ${cypherRow('i')}) } IN TRANSACTIONS OF 20000 ROWS`,
    );
  }

  async delete(label: string): Promise<void> {
    await this.run(`MATCH (n:${label}) CALL (n) { DETACH DELETE n } IN TRANSACTIONS OF 20000 ROWS`);
  }

  /** Gives every label a unique key, the same for all contenders, and the reads something to read. */
  async seed(): Promise<void> {
    await (await connect({ ...this.server, entities })).close();
    for (const [label, count] of Object.entries({
      Person: 10_000,
      Team: 1000,
      Tool: 200,
      Account: 2000,
      Counter: 32,
    }))
      await this.create(label, count);
    await this
      .run(`MATCH (team:Team) UNWIND range(0, 9) AS i MATCH (tool:Tool {id: 'key' + (team.karma + i * 17) % 200})
      CREATE (team)-[:USES]->(tool)`);
    await this.run('CALL db.prepareForReplanning()');
  }

  close(): Promise<void> {
    return this.driver.close();
  }
}
