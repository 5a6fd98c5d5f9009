import { randomUUID } from 'node:crypto';
import neo4j, { type Driver } from 'neo4j-driver';
import type { ClearOptions, Credentials } from './server';

interface Address {
  readonly url: string;
  readonly auth: Credentials;
}

const BATCH = 10_000;

/** Each call has its own driver, so that an idle test server holds no socket open in the test's process. */
async function withDriver({ url, auth }: Address, work: (driver: Driver) => Promise<unknown>): Promise<void> {
  const driver = neo4j.driver(url, neo4j.auth.basic(auth.username, auth.password), {
    connectionTimeout: 10_000,
    connectionAcquisitionTimeout: 20_000,
    disableLosslessIntegers: true,
    telemetryDisabled: true,
  });
  try {
    await work(driver);
  } finally {
    await driver.close();
  }
}

/** Resolves if the default database answers a query. */
export function ping(address: Address): Promise<void> {
  return withDriver(address, async (driver) => await driver.session().run('RETURN 1'));
}

/** Replaces the password that a new server comes with. */
export async function setFirstPassword(url: string, password: string): Promise<void> {
  // Neo4j refuses an unchanged password, so its initial one can only be reached by a detour.
  const steps = password === 'neo4j' ? [randomUUID(), password] : [password];
  let from = 'neo4j';
  for (const to of steps) {
    await withDriver({ url, auth: { username: 'neo4j', password: from } }, async (driver) => {
      const session = driver.session({ database: 'system' });
      await session.run('ALTER CURRENT USER SET PASSWORD FROM $from TO $to', { from, to });
    });
    from = to;
  }
}

/** Empties the default database. */
export function clearDatabase(address: Address, { schema }: ClearOptions = {}): Promise<void> {
  return withDriver(address, async (driver) => {
    // Executing a query retries for half a minute; a server that is down should fail at once.
    await driver.verifyConnectivity();
    // Relationships go first, or one well-connected node would make its batch arbitrarily large.
    await deleteAll(driver, `MATCH ()-[r]->() WITH r LIMIT ${BATCH} DELETE r RETURN count(*) AS deleted`);
    await deleteAll(driver, `MATCH (n) WITH n LIMIT ${BATCH} DETACH DELETE n RETURN count(*) AS deleted`);
    if (!schema) return;
    await dropAll(driver, 'CONSTRAINT', 'SHOW CONSTRAINTS YIELD name');
    await dropAll(driver, 'INDEX', "SHOW INDEXES YIELD name, type WHERE type <> 'LOOKUP'");
  });
}

async function deleteAll(driver: Driver, statement: string): Promise<void> {
  for (;;) {
    const { records } = await driver.executeQuery(statement);
    if (records[0]?.get('deleted') !== BATCH) return;
  }
}

async function dropAll(driver: Driver, kind: 'CONSTRAINT' | 'INDEX', listing: string): Promise<void> {
  const { records } = await driver.executeQuery(listing);
  for (const record of records) {
    await driver.executeQuery(`DROP ${kind} $name IF EXISTS`, { name: record.get('name') as string });
  }
}
