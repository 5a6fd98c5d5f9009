import {
  connect,
  EndNode,
  type Graph,
  Id,
  Index,
  Node,
  Property,
  Relationship,
  RelationshipEntity,
  StartNode,
  Version,
} from 'optigraph';
import { failure, make, rawDriver, useDatabase } from '../support/database';

@Node()
@Index({ primary: true, fields: ['tenant', 'number'] })
class Invoice {
  @Property() tenant!: string;
  @Property({ type: 'integer' }) number!: number;
  @Version() version!: number;
  @Relationship('DUE', () => [Deadline], { cascadeDelete: true }) deadlines?: Deadline[];
  @Relationship('PAID_TO', () => [Payment]) payments?: Payment[];
}

@Node()
class Deadline {
  @Index({ primary: true }) @Property({ type: 'datetime' }) at!: Date;
  @Relationship('DUE', () => Invoice, { direction: 'in' }) invoice?: Invoice | null;
}

@Node()
class Account {
  @Index({ primary: true }) @Property({ type: 'bigint' }) number!: bigint;
  @Version() version!: number;
  @Relationship('TRUSTS', () => [Account]) trusted?: Account[];
}

@RelationshipEntity('PAID_TO')
class Payment {
  @Id() id!: string;
  @StartNode(() => Invoice) invoice!: Invoice;
  @EndNode(() => Account) account!: Account;
}

@Node({ abstract: true })
abstract class Keyless {
  @Relationship('SEEN_BY', () => [Account]) viewers?: Account[];
  @Relationship('OWNED_BY', () => Account) owner?: Account | null;
}

@Node()
class Photo extends Keyless {
  @Index({ primary: true }) url!: string;
}

@Node('Match')
class Keywords {
  @Index({ primary: true }) null!: string;
  @Version() true!: number;
  @Property({ name: '*' }) end?: number;
  @Relationship('WHERE', () => [Keywords]) in?: Keywords[];
}

const entities = [Invoice, Deadline, Account, Payment, Photo, Keywords];
const db = useDatabase(entities);
const HUGE = 2n ** 60n;
const account = (i: bigint) => make(Account, { number: HUGE + i });

describe.each([
  ['the default integers', {}],
  ['disableLosslessIntegers', { disableLosslessIntegers: true }],
  ['useBigInt', { useBigInt: true }],
])('composite, date and 64-bit keys, on a driver with %s', (_, config) => {
  const driver = rawDriver(config);
  let graph: Graph;
  beforeAll(async () => void (graph = await connect({ driver, entities, schema: 'none' })));
  afterAll(() => graph.close().then(() => driver.close()));

  beforeEach(async () => {
    const invoices = [1, 2].map((number) => {
      const invoice = make(Invoice, {
        tenant: 't',
        number,
        deadlines: [make(Deadline, { at: new Date(number) })],
      });
      invoice.payments = [make(Payment, { invoice, account: account(BigInt(number)) })];
      return invoice;
    });
    await graph.session().save([...invoices, account(3n)]);
  });

  it('are included, moved and cascaded to', async () => {
    const session = graph.session();
    const [first, second] = await session.find(Invoice, {
      orderBy: { number: 'asc' },
      include: { deadlines: true, payments: true },
    });
    expect(second!.payments[0]!.account.number).toBe(HUGE + 2n);
    second!.deadlines.push(first!.deadlines[0]!);
    await session.flush();
    expect(first!.deadlines).toEqual([]);

    const other = graph.session();
    await other.delete(other.reference(Invoice, { tenant: 't', number: 2 }));
    expect(await db.value('RETURN [COUNT { (:Invoice) }, COUNT { (:Deadline) }]')).toEqual([1, 0]);
  });

  it.each<[new () => object, number]>([
    [Invoice, 2],
    [Deadline, 2],
    [Account, 3],
    [Payment, 2],
  ])('page %p one by one', async (type, count) => {
    const session = graph.session();
    const seen = [];
    let after: string | undefined;
    do {
      const page = await session.page(type, { limit: 1, after });
      seen.push(...page.items);
      after = page.next;
    } while (after);
    expect([seen.length, new Set(seen).size]).toEqual([count, count]);
  });

  it('name the members of a collection in a conflict, and merge', async () => {
    const [ours, theirs] = [graph.session(), graph.session()];
    const options = { include: { trusted: true } } as const;
    const loser = await ours.loadOrFail(Account, HUGE + 1n, options);
    const winner = await theirs.loadOrFail(Account, HUGE + 1n, options);
    winner.trusted.push(theirs.reference(Account, HUGE + 2n));
    loser.trusted.push(ours.reference(Account, HUGE + 3n));
    await theirs.save(winner);

    expect((await failure(ours.save(loser))).conflicts[0].fields.trusted.theirs).toEqual([HUGE + 2n]);
    await ours.save(loser, { onConflict: 'merge' });
    expect(loser.trusted.map(({ number }) => number - HUGE)).toEqual([2n, 3n]);
  });
});

it('keeps apart the links of nodes whose relationships come from a parent class without a key', async () => {
  const [a, b] = [account(1n), account(2n)];
  await db.graph
    .session()
    .save([
      make(Photo, { url: 'a', viewers: [a], owner: a }),
      make(Photo, { url: 'b', viewers: [b], owner: b }),
      account(3n),
    ]);
  const session = db.graph.session();
  const photos = await session.find(Photo, { include: { viewers: true }, orderBy: { url: 'asc' } });
  expect(photos.map(({ viewers }) => viewers.map(({ number }) => number - HUGE))).toEqual([[1n], [2n]]);

  photos[0]!.owner = session.reference(Account, HUGE + 3n);
  await session.flush();
  expect(
    await db.column('MATCH (p)-[:OWNED_BY]->(a) RETURN p.url + a.number % 4 AS link ORDER BY link'),
  ).toEqual(['a3', 'b2']);
});

it("takes Cypher's keywords as names", async () => {
  await db.graph.session().save(make(Keywords, { null: 'a', end: 1, in: [make(Keywords, { null: 'b' })] }));
  const session = db.graph.session();
  const loaded = await session.loadOrFail(Keywords, 'a', { include: { in: true } });
  expect(loaded).toMatchObject({ end: 1, in: [{ null: 'b' }] });
  await session.save(Object.assign(loaded, { end: 2, in: [] }));
  expect(await db.value("MATCH (n {`null`: 'a'}) RETURN properties(n)")).toEqual({
    null: 'a',
    true: 1,
    '*': 2,
  });
});
