import { Embedded, Index, Node, Property, Relationship, toPlain, ValidationError, Version } from 'optigraph';
import { failure, make } from '../support/database';
import { useSeeded } from './support';

@Node()
class Person {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Property() last?: string;
  @Property() visits?: number;

  @Property() get full(): string {
    return `${this.name} ${this.last}`;
  }
}

@Node()
class Member {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;

  private trimmed?: string;
  @Property() get nick() {
    return this.trimmed!;
  }
  set nick(value: string) {
    this.trimmed = value.trim();
  }
}

@Node()
class Vault {
  @Index({ primary: true }) name!: string;
  #amount: number;

  constructor(opening: { amount: number }) {
    this.#amount = opening.amount;
  }

  @Property() get amount() {
    return this.#amount;
  }
  set amount(value) {
    this.#amount = value;
  }
}

@Node()
class Strict {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Relationship('NEXT', () => [Strict]) next?: Strict[];
  broken = false;

  private checked?: number;
  @Property() get age() {
    if (this.broken) throw new TypeError('unreadable');
    return this.checked;
  }
  set age(value) {
    if (value !== undefined && value < 0) throw new RangeError('negative');
    this.checked = value;
  }
}

class Pay {
  @Property() amount?: number;
}

class Card extends Pay {
  @Property() number?: string;
}

class Cash extends Pay {
  describe() {
    return 'cash';
  }
}

@Node()
class Order {
  @Index({ primary: true }) name!: string;
  @Embedded(() => Pay) pay?: Pay;
}

const db = useSeeded(
  [Person, Member, Vault, Strict, Order],
  `CREATE (:Person {name: 'Ada', version: 0, last: 'Byron', full: 'out of date', visits: 0}), (:Vault {name: 'v', amount: 5}),
    (:Strict {name: 'good', version: 0, age: 1})-[:NEXT]->(:Strict {name: 'bad', version: 0, age: -1}),
    (:Member {name: 'Eve', version: 0}), (:Order {name: 'order', \`pay.amount\`: 1})`,
);

describe('a field with only a getter', () => {
  it('loads, and is not written by a read', async () => {
    const ada = await db.graph.transaction((session) => session.loadOrFail(Person, 'Ada'));
    expect([ada.full, toPlain(ada).full]).toEqual(['Ada Byron', 'Ada Byron']);
    expect(await db.stored('Ada')).toMatchObject({ full: 'out of date', version: 0 });
  });

  it('is stored for a new entity, and when it shows another value', async () => {
    await db.graph.transaction(async (session) => {
      session.add(make(Person, { name: 'Bob', last: 'Ross' }));
      (await session.loadOrFail(Person, 'Ada')).last = 'King';
    });
    expect([(await db.stored('Bob')).full, (await db.stored('Ada')).full]).toEqual(['Bob Ross', 'Ada King']);
  });

  it('is not assigned by a refresh, an upsert, a merge or a bulk write', async () => {
    const session = db.graph.session();
    const ada = await session.refresh(await session.loadOrFail(Person, 'Ada'));
    await session.upsert(make(Person, { name: 'Ada', last: 'Lovelace' }));
    await session.updateWhere(Person, { where: {}, set: { full: 'set' } });
    await db.rivalSets('Ada', { last: 'King', full: 'Ada King' });
    ada.visits = 1;
    await session.flush({ onConflict: 'merge' });
    expect(await db.stored('Ada')).toMatchObject({ last: 'King', full: 'Ada King', visits: 1 });
  });

  it('is not overwritten from fields that select left out', async () => {
    await db.graph.transaction(async (session) => {
      (await session.loadOrFail(Person, 'Ada', { select: ['visits'] })).visits = 1;
    });
    expect((await db.stored('Ada')).full).toBe('out of date');
  });

  it('is not written when a later read fills in what it is made from', async () => {
    await db.graph.transaction(async (session) => {
      await session.load(Person, 'Ada', { select: ['full'] });
      await session.load(Person, 'Ada');
    });
    expect(await db.stored('Ada')).toMatchObject({ full: 'out of date', version: 0 });
  });
});

it('loads an absent property into a setter that cannot take undefined', async () => {
  expect((await db.graph.session().loadOrFail(Member, 'Eve')).nick).toBeUndefined();
});

it('refreshes, or refuses by name, when such a property has been removed', async () => {
  await db.rivalSets('Eve', { nick: 'A' });
  const session = db.graph.session();
  const eve = await session.loadOrFail(Member, 'Eve');
  await db.rivalSets('Eve', { nick: null });
  await session.refresh(eve).catch((error: unknown) => expect(error).toBeInstanceOf(ValidationError));
  await session.flush();
  expect((await db.stored('Eve')).nick).toBeUndefined();
});

it('refuses by name a class with #private state whose constructor needs arguments', async () => {
  await db.graph.session().save(Object.assign(new Vault({ amount: 1 }), { name: 'new' }));
  const error = await failure(db.graph.session().load(Vault, 'new'));
  expect(error).toBeInstanceOf(ValidationError);
  expect(error.message).toContain('Vault');
});

describe('an accessor that throws', () => {
  it('gives a ValidationError that names the field on a load, each time', async () => {
    const session = db.graph.session();
    for (let i = 0; i < 2; i++) {
      const error = await failure(session.load(Strict, 'good', { include: { next: true } }));
      expect(error).toBeInstanceOf(ValidationError);
      expect(error).toMatchObject({ className: 'Strict', field: 'age', cause: { message: 'negative' } });
    }
    expect(await db.statementsOf(() => session.flush())).toEqual([]);
  });

  it('gives a ValidationError that names the field on a save', async () => {
    const error = await failure(db.graph.session().save(make(Strict, { name: 'new', broken: true })));
    expect(error).toBeInstanceOf(ValidationError);
    expect(error).toMatchObject({ className: 'Strict', field: 'age' });
  });

  it('stores nothing when it refuses the result of a merge', async () => {
    const session = db.graph.session();
    const good = await session.loadOrFail(Strict, 'good', { include: { next: { where: { name: 'none' } } } });
    good.next.push(make(Strict, { name: 'new' }));
    await db.rivalSets('good', { age: -5 });
    expect(await failure(session.flush({ onConflict: 'merge' }))).toBeInstanceOf(ValidationError);
    expect(await db.stored('new')).toBeUndefined();
  });

  it('does not make a stored increment look failed', async () => {
    const session = db.graph.session();
    await session.loadOrFail(Strict, 'good');
    const result = await session.increment(Strict, 'good', 'age', -5).catch((error: unknown) => {
      expect(error).toBeInstanceOf(ValidationError);
      return 1;
    });
    expect((await db.stored('good')).age).toBe(result);
  });
});

describe('an embedded value of a subclass', () => {
  const card = () => make(Card, { amount: 1, number: '4111' });

  it('is refused if it has more mapped fields', async () => {
    const error = await failure(db.graph.session().save(make(Order, { name: 'new', pay: card() })));
    expect(error).toBeInstanceOf(ValidationError);
    expect(error.message).toContain('Card');
    expect(await db.stored('new')).toBeUndefined();
  });

  it('is refused in a loaded entity, though the shared fields are unchanged', async () => {
    const session = db.graph.session();
    (await session.loadOrFail(Order, 'order')).pay = card();
    expect(await failure(session.flush())).toBeInstanceOf(ValidationError);
  });

  it('is refused by updateWhere', async () => {
    const update = db.graph.session().updateWhere(Order, { where: {}, set: { pay: card() } });
    expect(['VALIDATION', 'QUERY']).toContain((await failure(update)).code);
  });

  it('is stored if it only adds methods', async () => {
    await db.graph.session().save(make(Order, { name: 'new', pay: make(Cash, { amount: 2 }) }));
    expect(await db.stored('new')).toEqual({ name: 'new', 'pay.amount': 2 });
  });
});
