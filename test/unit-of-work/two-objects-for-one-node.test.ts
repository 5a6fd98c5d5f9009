import { ConflictError, type Session, ValidationError } from 'optigraph';
import { failure, make } from '../support/database';
import { Cart, entities, Item, Line, on, ran, SEED } from './shop';
import { names, useSeeded } from './support';

const db = useSeeded(entities, SEED);
const include = { lines: true, wishes: true } as const;

/** Runs work with the cart as it was loaded before the transaction, and as the transaction loads it. */
async function withBoth(work: (session: Session, carts: Record<'outside' | 'inside', Cart>) => unknown) {
  const outside = await db.graph.repository(Cart).loadOrFail('cart', { include });
  await db.graph.transaction(async (session) => {
    await session.save(outside);
    await work(session, { outside, inside: await session.loadOrFail(Cart, 'cart', { include }) });
  });
}

describe.each([
  ['outside', 'inside'],
  ['inside', 'outside'],
] as const)('a write through the %s object', (one, other) => {
  it('shows in the other, which can be edited next', async () => {
    await withBoth(async (session, carts) => {
      carts[one].wishes!.push(await session.loadOrFail(Item, 'ink'));
      carts[one].lines![0]!.amount = 3;
      await session.flush();
      expect([names(carts[other].wishes), carts[other].lines![0]!.amount]).toEqual([['ink'], 3]);
      carts[other].wishes = [];
      carts[other].lines![0]!.amount++;
    });
    expect([await db.links('WISHES'), await db.value('MATCH ()-[r:LINE]->() RETURN r.amount')]).toEqual([
      [],
      4,
    ]);
  });

  it('that moves a relationship entity lets the other be edited next', async () => {
    await withBoth(async (session, carts) => {
      carts[one].lines![0]!.item = await session.loadOrFail(Item, 'ink');
      await session.flush();
      const item = await session.loadOrFail(Item, 'box');
      carts[other].lines!.push(make(Line, { name: 'second', amount: 1, cart: carts[other], item }));
    });
    expect(await db.links('LINE')).toEqual(['cart>box', 'cart>ink']);
  });

  it('settles a pending edit of the other to the same value', async () => {
    await withBoth(async (session, carts) => {
      carts[other].edits = 7;
      await session.save(Object.assign(carts[one], { edits: 7 }));
    });
    expect(await db.value('MATCH (n:Cart {edits: 7}) RETURN n.version')).toBe(1);
  });

  it('conflicts with a pending edit of the same field of the other', async () => {
    const work = withBoth(async (session, carts) => {
      carts[other].edits = 1;
      await session.save(Object.assign(carts[one], { edits: 2 }));
    });
    expect(await failure(work)).toBeInstanceOf(ConflictError);
  });

  it.each<[string, (session: Session, cart: Cart) => unknown]>([
    ['its node', (session, cart) => session.remove(cart)],
    ['it and its node', (session, cart) => session.delete([cart.lines![0]!, cart])],
    ['it from its collection', (_, cart) => cart.lines!.pop()],
  ])('runs the @BeforeDelete of a relationship entity once when it deletes %s', async (_, drop) => {
    on('beforeDelete', Line, (line) => (line.item.stock += line.amount));
    await withBoth((session, carts) => drop(session, carts[one]));
    expect(ran('beforeDelete').filter((name) => name === 'line')).toEqual(['line']);
    expect((await db.stored('pen')).stock).toBe(12);
  });
});

it('refuses edits of both in one flush', async () => {
  const work = withBoth((_, { outside, inside }) => ((outside.edits = 1), (inside.edits = 2)));
  expect(await failure(work)).toBeInstanceOf(ValidationError);
});

it('deletes the node once when both are removed', async () => {
  await withBoth((session, { outside, inside }) => (session.remove(outside), session.remove(inside)));
  expect([await db.stored('cart'), ran('beforeDelete')]).toEqual([undefined, ['cart', 'line']]);
});
