import type { Session } from 'optigraph';
import { make, times } from '../support/database';
import { Account, flushed, Receipt, useProxy } from './setup';

const net = useProxy();
const trips = (work: () => Promise<unknown>) => net.proxy.roundTripsOf(work);

describe('the proxy counts', () => {
  it('one round trip for each statement that is awaited', async () => {
    const session = net.graph.session();
    expect(
      await trips(async () => {
        for (let i = 0; i < 3; i++) await session.query('RETURN 1');
      }),
    ).toBe(3);
  });

  it('each statement of a burst', async () => {
    const before = net.proxy.statements;
    const save = () => net.graph.session().save([make(Account, { name: 'c' }), make(Receipt)]);
    const sent = await net.db.statementsOf(save);
    expect(sent.length).toBeGreaterThan(1);
    expect(net.proxy.statements - before).toBe(sent.length);
  });

  it('one round trip for messages that span many chunks and packets', async () => {
    const text = 'x'.repeat(300_000);
    let rows: unknown;
    expect(
      await trips(async () => (rows = await net.graph.session().query('RETURN $text AS text', { text }))),
    ).toBe(1);
    expect(rows).toEqual([{ text }]);
  });
});

describe('round trips', () => {
  it('are one for a load, whatever it includes', async () => {
    await net.db.cypher(`
      MATCH (a:Account {name: 'a'}), (b:Account {name: 'b'})
      CREATE (a)-[:PAYS]->(b)-[:PAYS]->(a), (b)-[:HOLDS]->(:Receipt {id: 'r', version: 0})`);
    const include = { receipts: true, payees: { include: { receipts: true, payees: true } } } as const;
    let account: Account | undefined;
    expect(await trips(() => net.graph.session().load(Account, 'a'))).toBe(1);
    expect(
      await trips(async () => (account = await net.graph.session().loadOrFail(Account, 'a', { include }))),
    ).toBe(1);
    expect(account?.payees?.[0]?.receipts?.[0]?.id).toBe('r');
    expect(
      await trips(() => net.graph.session().load(Account, 'a', { include: { payees: { depth: 3 } } })),
    ).toBe(1);
    expect(await trips(() => net.graph.session().find(Account, { include }))).toBe(1);
  });

  it('are one to create, update, upsert, increment or delete one entity, and none if it is unchanged', async () => {
    const session = net.graph.session();
    const account = make(Account, { name: 'c' });
    expect({
      create: await trips(() => session.save(account)),
      unchanged: await trips(() => session.save(account)),
      update: await trips(() => session.save(Object.assign(account, { balance: 1 }))),
      upsert: await trips(() => session.upsert(make(Account, { name: 'a', balance: 1 }))),
      increment: await trips(() => session.increment(Account, 'b', 'balance')),
      delete: await trips(() => session.delete(account)),
    }).toEqual({ create: 1, unchanged: 0, update: 1, upsert: 1, increment: 1, delete: 1 });
  });

  it('are two for a flush that creates, updates, links, unlinks and deletes', async () => {
    await net.db.cypher(`
      MATCH (a:Account {name: 'a'}), (b:Account {name: 'b'})
      CREATE (a)-[:PAYS]->(b), (:Account {name: 'c', version: 0})`);
    const session = net.graph.session();
    const [a, b, c] = await session.find(Account, {
      orderBy: { name: 'asc' },
      include: { payees: true, receipts: true },
    });
    a!.payees.pop();
    b!.balance = 5;
    b!.receipts.push(...times(500, () => make(Receipt)));
    session.remove(c!);
    expect(await trips(() => session.flush())).toBe(2);
    expect(await net.db.value('RETURN [COUNT { (:Account) }, COUNT { ()-->() }]')).toEqual([2, 500]);
  });

  it('are two for a transaction that loads and edits, and three if it flushes by itself', async () => {
    const deposit = async (session: Session) => (await session.loadOrFail(Account, 'a')).balance++;
    expect(await trips(() => net.graph.retry(deposit))).toBe(2);
    expect(await trips(() => net.graph.retry(flushed(deposit)))).toBe(3);
  });
});
