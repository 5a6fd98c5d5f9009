import { QueryError } from 'optigraph';
import { failure, useDatabase } from '../support/database';
import { Article, Category, entities, Line, Order, Product, SHOP } from './shop';

const db = useDatabase(entities);
beforeEach(() => db.cypher(SHOP));
const names = (found: any[]) => found.map(({ name, number, title }) => name ?? number ?? title);

describe('shortestPath', () => {
  it('gives tracked entities from one statement, whose edits a flush stores', async () => {
    const session = db.graph.session();
    const [order, books] = [await session.loadOrFail(Order, 1), session.reference(Category, 'books')];
    db.statements = [];
    const path = (await session.shortestPath(order, books, {
      via: ['ORDERS', 'PART_OF'],
      direction: 'both',
    }))!;
    expect(db.statements).toHaveLength(1);
    expect(names(path.nodes)).toEqual([1, 'apple', 2, 'atlas', 'books']);
    expect(path.nodes[0]).toBe(order);
    expect(path.nodes[4]).toBe(books);
    expect(books.loads).toBe(1);
    expect(path.relationships[3]).toEqual({ type: 'PART_OF', properties: {} });
    const line = path.relationships[1] as Line;
    expect(line.product).toBe(path.nodes[1]);
    line.quantity++;
    line.product.stock = 0;
    await session.flush();
    expect(
      await db.value("MATCH (:Order {number: 2})-[r]->(n {name: 'apple'}) RETURN [r.quantity, n.stock]"),
    ).toEqual([5, 0]);
  });

  it('follows links forwards unless told otherwise, and stops at maxDepth', async () => {
    const categories = db.graph.repository(Category);
    const find = async (from: string, to: string, options = {}) => {
      const path = await categories.shortestPath(categories.reference(from), categories.reference(to), {
        via: ['IN'],
        ...options,
      });
      return path && names(path.nodes);
    };
    expect(await find('fruit', 'all')).toEqual(['fruit', 'food', 'all']);
    expect(await find('all', 'fruit')).toBeNull();
    expect(await find('all', 'fruit', { direction: 'in', maxDepth: 2 })).toEqual(['all', 'food', 'fruit']);
    expect(await find('fruit', 'all', { maxDepth: 1 })).toBeNull();
    expect(await find('fruit', 'fruit', { maxDepth: 0 })).toEqual(['fruit']);
    expect(await find('fruit', 'missing')).toBeNull();
  });

  it('does not pass a node that the model cannot load', async () => {
    await db.cypher(`MATCH (a {name: 'fruit'}), (b {name: 'books'})
      CREATE (a)-[:IN]->(:Category)-[:IN]->(b), (a)-[:IN]->(:Other {name: 'x'})-[:IN]->(b)`);
    const session = db.graph.session();
    const [fruit, books] = ['fruit', 'books'].map((name) => session.reference(Category, name));
    expect(await session.shortestPath(fruit!, books!, { via: ['IN'] })).toBeNull();
  });

  it.each([
    [{ via: ['INN'] }, /unknown relationship type "INN"; the model's types are IN/],
    [{ via: [] }, /at least one relationship type/],
    [{ via: 'IN' }, /expected an array/],
    [{ direction: 'up' }, /direction must be/],
    [{ maxDepth: 1.5 }, /maxDepth must be a whole number/],
    [{ depth: 1 }, /unknown option "depth"/],
    [{}, /Article has the filter "below"/],
  ])('refuses %j', async (options: any, message) => {
    const session = db.graph.session();
    const all = session.reference(Category, 'all');
    const error = await failure(session.shortestPath(all, all, options));
    expect(error).toBeInstanceOf(QueryError);
    expect(error.message).toMatch(message);
  });

  it('refuses an end that is no stored node', async () => {
    const session = db.graph.session();
    const all = session.reference(Category, 'all');
    await expect(session.shortestPath(all, 'food' as any)).rejects.toThrow(/needs two nodes/);
    await expect(session.shortestPath(all, new Line())).rejects.toThrow(/needs two nodes/);
    await expect(session.shortestPath(new Category(), all)).rejects.toThrow(/the key is missing/);
  });
});

describe('$reaches', () => {
  const belowFood = { parent: { $reaches: 'food' } };

  it('takes at least one step, and holds in pages, streams and bulk writes', async () => {
    const session = db.graph.session();
    const where = { parent: { $reaches: await session.loadOrFail(Category, 'all') } };
    const page = await session.page(Category, { where, limit: 2 });
    expect([names(page.items), page.total]).toEqual([['books', 'food'], 3]);
    const streamed = [];
    for await (const category of session.stream(Category, { where: belowFood })) streamed.push(category);
    expect(names(streamed)).toEqual(['fruit']);
    expect(await session.updateWhere(Category, { where: belowFood, set: { note: 'edible' } })).toBe(1);
    expect(streamed[0]!.note).toBe('edible');
    expect(await session.deleteWhere(Product, { where: { category: belowFood } })).toBe(2);
  });

  it('serves as a global filter', async () => {
    const session = db.graph.session({ filters: { below: { name: 'food' } } });
    expect(names(await session.find(Article))).toEqual(['pies']);
    expect(await session.load(Article, 'maps')).toBeNull();
    await session.delete(await session.loadOrFail(Article, 'pies'));
    await expect(session.delete(session.reference(Article, 'maps'))).rejects.toThrow(/maps/);
    expect(await db.column('MATCH (n:Article) RETURN n.title')).toEqual(['maps']);
  });
});

it('$near measures metres between geographic points', async () => {
  const within = (distance: number) =>
    db.graph.session().count(Product, {
      where: { place: { $near: { point: { longitude: 10.75, latitude: 59.91 }, distance } } },
    });
  expect([await within(0), await within(500), await within(600)]).toEqual([1, 1, 2]);
});

const point = { x: 1, y: 2 };
it.each([
  [{ where: { category: { $reaches: 'all' } } }, /leads to its own class, but this one leads to Category/],
  [{ where: { category: { $count: 1 } } }, /unknown operator "\$count"/],
  [{ where: { lines: { $count: { $gt: '1' } } } }, /Product.lines.\$count: expected a number/],
  [{ where: { stock: { $near: { point, distance: 1 } } } }, /needs a point field/],
  [{ where: { place: { $near: { point, distance: -1 } } } }, /distance must be/],
  [{ where: { place: { $near: { distance: 1 } } } }, /the point is missing/],
  [{ where: { place: { $near: { point: { x: 1 }, distance: 1 } } } }, /expected finite/],
  [{ orderBy: { lines: 'desc' } }, /use \{ \$count: 'desc' \}/],
  [{ orderBy: { lines: { $count: 1 } } }, /'asc' or 'desc'/],
])('a query refuses %j', async (options: any, message) => {
  const error = await failure(db.graph.session().find(Product, options));
  expect(error).toBeInstanceOf(QueryError);
  expect(error.message).toMatch(message);
});
