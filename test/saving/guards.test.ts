import {
  ConflictError,
  Embedded,
  Index,
  Labels,
  Node,
  NotFoundError,
  Properties,
  Property,
  Version,
} from 'optigraph';
import { failure, make, times, useDatabase } from '../support/database';

class Counted {
  @Index({ primary: true }) key!: string;
  @Property() count = 0;
}

@Node()
class ByCounter extends Counted {
  @Version() version!: number;
}

@Node()
class ByTimestamp extends Counted {
  @Version({ type: 'timestamp' }) version!: number;
}

@Node()
class ByToken extends Counted {
  @Version({ type: 'token' }) version!: string;
}

@Node()
class Unversioned extends Counted {}

class Address {
  @Property() city?: string;
  @Property() street?: string;
}

@Node()
class Rich extends Counted {
  @Version() version!: number;
  @Property({ versioned: false }) lastSeen?: number;
  @Property({ type: ['float'] }) readings?: number[];
  @Embedded(() => Address) address?: Address;
  @Properties() extra?: Record<string, unknown>;
  @Labels() labels?: string[];
}

const FIELDS = times(8, (i) => `c${i}`);

@Node()
class Wide {
  @Index({ primary: true }) key!: string;
  @Version() version!: number;
}
for (const field of FIELDS) Property()(Wide.prototype, field);

const db = useDatabase([ByCounter, ByTimestamp, ByToken, Unversioned, Rich, Wide]);

async function edited<T extends Counted>(type: new () => T, fields: Partial<T> = {}) {
  const session = db.graph.session();
  const entity = await session.save(make(type, { key: 'k', ...fields }));
  entity.count += 1;
  return { session, entity };
}

const reasonOf = async (call: Promise<unknown>) => (await failure(call)).conflicts[0].reason;

describe.each([ByCounter, ByTimestamp, ByToken, Unversioned] as (new () => Counted)[])('%p', (type) => {
  it('stores every increment of ten racing workers', async () => {
    await edited(type);
    const worker = async () => {
      for (let done = 0; done < 15;) {
        const session = db.graph.session();
        const entity = await session.loadOrFail(type, 'k');
        entity.count += 1;
        try {
          await session.save(entity);
          done++;
        } catch (error) {
          if (!(error instanceof ConflictError)) throw error;
        }
      }
    };
    await Promise.all(times(10, worker));
    expect(await db.value('MATCH (n) RETURN n.count')).toBe(150);
  });

  it('compares after the lock when it saves', async () => {
    const { session, entity } = await edited(type);
    expect(await reasonOf(db.race('MATCH (n) SET n.count = 50', () => session.save(entity)))).toBe(
      'modified',
    );
    expect(await db.value('MATCH (n) RETURN properties(n)')).toMatchObject({ count: 50 });
  });

  it('compares after the lock when it deletes', async () => {
    const { session, entity } = await edited(type);
    expect(await reasonOf(db.race('MATCH (n) SET n.count = 50', () => session.delete(entity)))).toBe(
      'modified',
    );
    expect(await db.value('MATCH (n) RETURN n.count')).toBe(50);
  });

  it('notices a delete that it waited for', async () => {
    const { session, entity } = await edited(type);
    expect(await reasonOf(db.race('MATCH (n) DELETE n', () => session.save(entity)))).toBe('deleted');
  });
});

describe('the guard', () => {
  it('compares the version after the lock, for tracked and untracked objects', async () => {
    const { session, entity } = await edited(ByCounter);
    expect(await reasonOf(db.race('MATCH (n) SET n.version = 1', () => session.save(entity)))).toBe(
      'modified',
    );
    const copy = make(ByCounter, { key: 'k', version: 1, count: 5 });
    expect(await reasonOf(db.race('MATCH (n) SET n.version = 2', () => db.graph.session().save(copy)))).toBe(
      'modified',
    );
  });

  it('notices the delete of a node that has nothing but its key to compare', async () => {
    await db.cypher("CREATE (:Rich {key: 'k'})");
    const session = db.graph.session();
    const entity = Object.assign(await session.loadOrFail(Rich, 'k'), { count: 1 });
    expect(await reasonOf(db.race('MATCH (n) DELETE n', () => session.save(entity)))).toBe('deleted');
  });

  it('sees a creation that it waited for', async () => {
    const save = () => db.graph.session().save(make(ByCounter, { key: 'k' }));
    expect(await reasonOf(db.race("CREATE (:ByCounter {key: 'k', version: 0})", save))).toBe('exists');
  });

  it('lets a writer through after a rollback, or a change to an unmapped property', async () => {
    const { session, entity } = await edited(ByCounter);
    const open = await db.hold('MATCH (n) SET n.version = 7');
    const saving = session.save(entity);
    await db.untilBlocked();
    await open.rollback();
    await saving;
    entity.count += 1;
    await db.race('MATCH (n) SET n.unmapped = 1', () => session.save(entity));
    expect(await db.value('MATCH (n) RETURN properties(n)')).toEqual({
      key: 'k',
      count: 2,
      version: 2,
      unmapped: 1,
    });
  });

  it('loses nothing to torn loads of a wide node', async () => {
    // With the version stored first, a load that overlaps a commit can see it new and the counters old.
    await db.cypher(
      `CREATE (n:Wide {key: 'k'}) SET n.version = 0 ${FIELDS.map((field) => `SET n.${field} = 0`).join(' ')}`,
    );
    let acknowledged = 0;
    const worker = async () => {
      while (acknowledged < 1500) {
        const session = db.graph.session();
        const wide: any = await session.loadOrFail(Wide, 'k');
        for (const field of FIELDS) wide[field] += 1;
        await session.save(wide).then(
          () => acknowledged++,
          (error) => expect(error).toBeInstanceOf(ConflictError),
        );
      }
    };
    await Promise.all(times(4, worker));
    expect(await db.value('MATCH (n:Wide) RETURN [field IN $FIELDS | n[field]]', { FIELDS })).toEqual(
      FIELDS.map(() => acknowledged),
    );
  });

  it.each([
    ['an embedded value', "SET n.`address.street` = 'Theirs'"],
    ['a new entry of a map', 'SET n.`extra.b` = 2'],
    ['an entry of a map', 'SET n.`extra.a` = 2'],
    ['a run-time label', 'SET n:Second'],
    ['a list that holds NaN', 'SET n.readings = [0.0 / 0.0, 2.0]'],
  ])('sees a change to %s that skipped the version', async (_, change) => {
    const fields = {
      address: make(Address, { city: 'A' }),
      extra: { a: 1, nan: NaN },
      labels: ['First'],
      readings: [NaN, 1],
    };
    const { session, entity } = await edited(Rich, fields);
    await session.save(entity);
    entity.count += 1;
    expect(await reasonOf(db.race(`MATCH (n) ${change}`, () => session.save(entity)))).toBe('modified');
  });

  it('checks and bumps for a change inside an embedded value', async () => {
    const { session, entity } = await edited(Rich, { address: make(Address, { city: 'A' }) });
    entity.count = 0;
    entity.address!.city = 'B';
    expect((await session.save(entity)).version).toBe(1);
  });

  it('neither compares an unversioned field nor checks or bumps for one', async () => {
    const { session, entity } = await edited(Rich);
    await db.cypher('MATCH (n) SET n.lastSeen = 1');
    await session.save(entity);
    await db.cypher('MATCH (n) SET n.version = 5, n.count = 9');
    await session.save(Object.assign(entity, { lastSeen: 2 }));
    expect(await db.value('MATCH (n) RETURN [n.version, n.count, n.lastSeen]')).toEqual([5, 9, 2]);
    expect(entity.version).toBe(1);
  });

  it('locks in one order, so flushes over shared nodes never deadlock', async () => {
    const types = [ByCounter, ByToken];
    await db.graph
      .session()
      .save(types.flatMap((type) => times(5, (i) => make<Counted>(type, { key: `k${i}` }))));
    const errors = new Set<string>();
    const worker = async () => {
      for (let round = 0; round < 15; round++) {
        const work = db.graph.transaction(async (session) => {
          for (let pick = 0; pick < 4; pick++) {
            const select = pick % 2 ? (['count'] as const) : undefined;
            (
              await session.loadOrFail<Counted>(
                types[Math.floor(Math.random() * 2)],
                `k${Math.floor(Math.random() * 5)}`,
                { select },
              )
            ).count += 1;
          }
        });
        await work.catch((error) => errors.add(error.name));
      }
    };
    await Promise.all(times(8, worker));
    expect([...errors]).toEqual(['ConflictError']);
  });
});

describe('versions', () => {
  it('a timestamp is the server clock, and rises even when that is behind', async () => {
    const { session, entity } = await edited(ByTimestamp);
    expect(Math.abs(entity.version - Date.now())).toBeLessThan(60_000);
    const future = Date.now() + 1e9;
    await db.cypher('MATCH (n) SET n.version = toInteger($future)', { future });
    await session.refresh(entity);
    expect((await session.save(Object.assign(entity, { count: 4 }))).version).toBe(future + 1);
  });

  it('a token survives delete and re-create with the same values', async () => {
    const { session, entity } = await edited(ByToken);
    await db.clear();
    await edited(ByToken);
    expect(await reasonOf(session.save(entity))).toBe('modified');
  });
});

describe('writes without a load', () => {
  it('increment waits for the lock, moves the version and returns the sum', async () => {
    await edited(ByCounter);
    const session = db.graph.session();
    expect(
      await db.race('MATCH (n) SET n.count = 50, n.version = 1', () =>
        session.increment(ByCounter, 'k', 'count', 2),
      ),
    ).toBe(52);
    expect(await db.value('MATCH (n) RETURN n.version')).toBe(2);
    await expect(
      db.race('MATCH (n) DELETE n', () => session.increment(ByCounter, 'k', 'count')),
    ).rejects.toThrow(NotFoundError);
  });

  it('a bulk write tests its condition again under the lock', async () => {
    await edited(ByCounter);
    const session = db.graph.session();
    const update = () => session.updateWhere(ByCounter, { where: { count: 0 }, set: { count: 1 } });
    expect(await db.race('MATCH (n) SET n.count = 50', update)).toBe(0);
    expect(
      await db.race('MATCH (n) SET n.count = 51', () =>
        session.deleteWhere(ByCounter, { where: { count: 50 } }),
      ),
    ).toBe(0);
    expect(
      await db.race('MATCH (n) DELETE n', () =>
        session.updateWhere(ByCounter, { where: {}, set: { count: 1 } }),
      ),
    ).toBe(0);
  });

  it('an upsert bumps from the version that it waited for', async () => {
    await edited(ByCounter);
    const upsert = () => db.graph.session().upsert(make(ByCounter, { key: 'k', count: 0 }));
    expect((await db.race('MATCH (n) SET n.count = 50, n.version = 1', upsert)).version).toBe(2);
  });
});
