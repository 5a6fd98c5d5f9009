// Failures that a single real server, or the driver, can be made to give.
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { createServer } from 'node:tls';
import { CommitUnknownError, DatabaseError, QueryError, type Session } from 'optigraph';
import { failure } from '../support/database';
import { selfSigned } from './certificate';
import { Account, useProxy } from './setup';

const net = useProxy();
const { db } = net;
const deposit = async (session: Session) => void (await session.loadOrFail(Account, 'a')).balance++;

it.each<[string, () => Promise<unknown>]>([
  [
    'a save',
    async () => {
      const session = net.graph.session();
      await deposit(session);
      await session.flush();
    },
  ],
  ['increment', () => net.graph.session().increment(Account, 'a', 'balance')],
  ['retry', () => net.graph.retry(deposit)],
])('fails %s that an operator terminates while it waits, and does not send it again', async (_, write) => {
  const lock = await db.hold("MATCH (n:Account {name: 'a'}) SET n.held = true");
  const call = failure(write());
  await db.untilBlocked();
  const ids = await db.column(
    "SHOW TRANSACTIONS YIELD transactionId, status WHERE status STARTS WITH 'Blocked'",
  );
  await db.cypher('TERMINATE TRANSACTIONS $ids', { ids });
  await lock.rollback();
  const error = await call;
  expect([error.constructor, error.message]).toEqual([DatabaseError, expect.stringContaining('terminated')]);
  expect(await net.stored()).toEqual({ balance: 0, version: 0 });
});

it('says that a node with relationships needs DETACH DELETE', async () => {
  await db.cypher("MATCH (a:Account {name: 'a'}) CREATE (a)-[:PAYS]->(a)");
  const remove = (session: Session) => session.query('MATCH (n:Account) DELETE n');
  for (const error of [await failure(remove(net.graph.session())), await failure(net.graph.retry(remove))])
    expect([error.constructor, error.message]).toEqual([
      QueryError,
      expect.stringContaining('DETACH DELETE'),
    ]);
});

describe('a query with IN TRANSACTIONS', () => {
  const batches = (divisors: number[], clause = 'IN TRANSACTIONS') =>
    net.graph
      .session()
      .query(`UNWIND $divisors AS d CALL (d) { CREATE (:Part {value: 1 / d}) } ${clause} OF 1 ROW`, {
        divisors,
      });
  const parts = () => db.value('RETURN COUNT { (:Part) }');
  const PARTIAL = {
    code: 'COMMIT_UNKNOWN',
    partial: true,
    message: expect.stringContaining('a part of its work'),
  };

  it.each(['IN TRANSACTIONS', 'in /* one by one */ transactions', 'IN 1 CONCURRENT TRANSACTIONS'])(
    'says that a part may be stored when it fails part-way: %s',
    async (clause) => {
      expect(await failure(batches([1, 2, 0], clause))).toMatchObject({
        ...PARTIAL,
        cause: { code: 'QUERY' },
      });
      expect(await parts()).toBe(2);
    },
  );

  it('is not rerun by a retry around it after a passing failure', async () => {
    const code = 'Neo.TransientError.Transaction.DeadlockDetected';
    void net.proxy.inject({ action: 'refuse', on: 'write', when: 'unanswered', code });
    expect(await failure(net.graph.retry(() => batches([1, 2])))).toMatchObject(PARTIAL);
    expect(await parts()).toBe(2);
  });

  it('says so too when its answer is lost', async () => {
    void net.proxy.inject({ action: 'cut', on: 'write', when: 'unanswered' });
    expect(await failure(batches([1]))).toMatchObject(PARTIAL);
  });

  it('fails plainly where no batch was committed', async () => {
    await expect(batches([0, 1])).rejects.toThrow(QueryError);
    await expect(batches([1], 'IN TRANSACTIONS MISSPELT')).rejects.toThrow(QueryError);
    expect(await parts()).toBe(0);
  });

  it('is not seen in a string', async () => {
    void net.proxy.inject({ action: 'cut', on: 'write', when: 'unanswered' });
    const error = await failure(net.graph.session().query("CREATE (:Part {text: '} IN TRANSACTIONS'})"));
    expect([error.constructor, error.partial]).toEqual([CommitUnknownError, false]);
  });
});

it('names an exhausted pool', async () => {
  const graph = await net.connect({
    driverConfig: { maxConnectionPoolSize: 1, connectionAcquisitionTimeout: 1500 },
  });
  await graph.transaction(async (session) => {
    await session.load(Account, 'b', { lock: true });
    expect(await failure(graph.session().increment(Account, 'a', 'balance'))).toMatchObject({
      code: 'CONNECTION',
      message: expect.stringMatching(/pool is exhausted.*maxConnectionPoolSize/),
    });
  });
});

it.each(['bolt+s', 'neo4j+s'])('names a certificate that %s does not trust', async (scheme) => {
  const listener = createServer(selfSigned(), (socket) => socket.on('error', () => {}).end());
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  try {
    const url = `${scheme}://127.0.0.1:${(listener.address() as AddressInfo).port}`;
    expect(await failure(net.connect({ url }))).toMatchObject({
      reason: 'configuration',
      message: expect.stringMatching(/TLS certificate is not trusted.*SELF.SIGNED/i),
    });
  } finally {
    listener.close();
  }
});

it('takes a connectionTimeout of 0 as no limit', async () => {
  const graph = await net.connect({ driverConfig: { connectionTimeout: 0 } });
  expect(await graph.session().count(Account)).toBe(2);
});
