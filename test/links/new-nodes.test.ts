import { CreatedAt, Id, Labels, Node, Property, Relationship, Version } from 'optigraph';
import { failure, make, times, useDatabase } from '../support/database';

@Node()
class Line {
  @Id() id!: string;
  @Version({ type: 'token' }) version!: string;
  @Property() name!: string;
  @Labels() labels?: string[];
  @Relationship('AFTER', () => Line) after?: Line | null;
}

@Node()
class Gift extends Line {}

@Node()
class Order {
  @Id() id!: string;
  @Version() version!: number;
  @CreatedAt() createdAt!: Date;
  @Property() name!: string;
  @Relationship('HAS', () => [Line]) lines?: Line[];
}

const db = useDatabase([Line, Gift, Order]);

function order(name: string) {
  const lines = times(4, (i) => make(i % 2 ? Gift : Line, { name: `${name}/${i}`, labels: [`L${i}`] }));
  lines.forEach((line, i) => (line.after = lines[i - 1] ?? line));
  return make(Order, { name, lines });
}

it('creates nodes of several classes and the links among them in one statement', async () => {
  const orders = times(50, (i) => order(`o${i}`));
  expect(await db.statementsOf(() => db.graph.session().save(orders))).toHaveLength(1);

  const stored = await db.graph.session().find(Order, {
    orderBy: { id: 'asc' },
    include: { lines: { orderBy: { name: 'asc' }, include: { after: true } } },
  });
  expect(stored).toStrictEqual(orders.toSorted((a, b) => (a.id < b.id ? -1 : 1)));
  expect(await db.value('MATCH ()-[r]->() RETURN count(r)')).toBe(400);
});

it('links new nodes to stored ones in the same transaction, or creates none', async () => {
  const session = db.graph.session();
  const first = await session.save(order('first'));
  const second = order('second');
  second.lines!.push(session.reference(Line, 'missing'));
  expect((await failure(session.save(second))).conflicts).toMatchObject([
    { key: 'missing', reason: 'deleted' },
  ]);
  expect([second.id, await db.value('MATCH (n) RETURN count(n)')]).toEqual([undefined, 5]);

  second.lines![4] = first.lines![0];
  await session.save(second);
  expect(await db.value("MATCH ({name: 'second'})-[:HAS]->(n) RETURN count(n)")).toBe(5);
});
