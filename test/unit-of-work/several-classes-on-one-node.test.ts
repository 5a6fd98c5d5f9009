import { Index, Node, Property, ValidationError, Version } from 'optigraph';
import { failure, make } from '../support/database';
import { useSeeded } from './support';

@Node({ labels: ['Animal'], abstract: true })
abstract class Animal {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
}

@Node()
class Mammal extends Animal {}

@Node()
class Cat extends Mammal {}

@Node()
class Dog extends Mammal {
  @Property() breed?: string;
}

@Node()
class Buyer {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Property() bought?: number;
}

@Node()
class Seller {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Property() sold?: number;
}

const db = useSeeded(
  [Animal, Mammal, Cat, Dog, Buyer, Seller],
  `CREATE (:Animal:Mammal:Cat:Dog {name: 'both', version: 0}), (:Animal:Mammal {name: 'mammal', version: 0}),
    (:Buyer:Seller {name: 'trader', version: 0}), (:Buyer {name: 'twin', version: 0}), (:Seller {name: 'twin', version: 0})`,
);

describe('a node with the labels of two sibling classes', () => {
  it('is refused by name as the class that it is not tracked as', async () => {
    const session = db.graph.session();
    const [both] = await session.find(Animal, { where: { name: 'both' } });
    const other = both instanceof Cat ? Dog : Cat;
    for (const read of [() => session.load(other, 'both'), () => session.find(other)]) {
      const error = await failure(read());
      expect(error).toBeInstanceOf(ValidationError);
      expect(error.message).toMatch(/Cat.*Dog|Dog.*Cat/s);
    }
  });

  it.each([Cat, Dog])(
    'loads as %p in a session of its own, and stays that through the parent',
    async (type) => {
      const session = db.graph.session();
      const both = await session.load(type, 'both');
      expect(both).toBeInstanceOf(type);
      expect(await session.load(Animal, 'both')).toBe(both);
    },
  );
});

describe('a node with the labels of two unrelated classes', () => {
  it.each([
    ['one flush', false],
    ['two flushes', true],
  ])('is refused at the first attempt when it is edited through both in %s', async (_, flush) => {
    let attempts = 0;
    const error = await failure(
      db.graph.retry(async (session) => {
        attempts++;
        const [buyer, seller] = [
          await session.loadOrFail(Buyer, 'trader'),
          await session.loadOrFail(Seller, 'trader'),
        ];
        buyer.bought = 1;
        if (flush) await session.flush();
        seller.sold = 1;
      }),
    );
    expect(error).toBeInstanceOf(ValidationError);
    expect([attempts, await db.stored('trader')]).toEqual([1, { name: 'trader', version: 0 }]);
  });

  it('is saved when it is read through both and edited through one', async () => {
    await db.graph.transaction(async (session) => {
      await session.loadOrFail(Buyer, 'trader');
      (await session.loadOrFail(Seller, 'trader')).sold = 1;
    });
    expect(await db.stored('trader')).toMatchObject({ sold: 1, version: 1 });
  });

  it('is not confused with two nodes that share a key', async () => {
    await db.graph.transaction(async (session) => {
      (await session.loadOrFail(Buyer, 'twin')).bought = 1;
      (await session.loadOrFail(Seller, 'twin')).sold = 1;
    });
    expect(await db.column("MATCH (n {name: 'twin'}) RETURN n.version")).toEqual([1, 1]);
  });
});

it('does not advise an upsert when the upsert of a subclass meets a node of its parent', async () => {
  const error = await failure(db.graph.session().upsert(make(Dog, { name: 'mammal', breed: 'pug' })));
  expect(error.message).not.toMatch(/use upsert/i);
  expect(error.message).toMatch(/class|label/);
  expect(await db.stored('mammal')).toEqual({ name: 'mammal', version: 0 });
});
