import { ConflictError, Index, Node, UniqueViolationError, Version } from 'optigraph';
import { failure, make, times, useDatabase } from '../support/database';

@Node()
class Part {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Index({ unique: true }) code?: number;
}

@Node()
class Bolt extends Part {}

const db = useDatabase([Part, Bolt]);
const parts = () => times(100, (i) => make(i % 2 ? Bolt : Part, { name: `p${i}`, code: i }));
const count = () => db.value('MATCH (n:Part) RETURN count(n)');

describe('many new nodes with given keys', () => {
  it('are created with their labels by one statement that looks for none of them', async () => {
    const all = parts();
    const sent = await db.statementsOf(() => db.graph.session().save(all));
    expect(sent.map(({ cypher }) => cypher.includes('MERGE'))).toEqual([false]);
    expect(all.every((part) => part.version === 0)).toBe(true);
    expect([await count(), await db.value('MATCH (n:Bolt:Part) RETURN count(n)')]).toEqual([100, 50]);
  });

  it('conflict with the keys that are taken, and store nothing', async () => {
    await db.cypher("CREATE (:Part {name: 'p7', version: 3}), (:Part {name: 'p8', version: 0})");
    const all = parts();
    const error = await failure(db.graph.session().save(all));
    expect(error).toBeInstanceOf(ConflictError);
    expect(error.conflicts.map(({ key, reason }) => `${key} ${reason}`).sort()).toEqual([
      'p7 exists',
      'p8 exists',
    ]);
    expect([await count(), all[0].version]).toEqual([2, undefined]);
  });

  it('conflict with a key that someone is creating', async () => {
    const saving = db.race("CREATE (:Part {name: 'p4', version: 0})", () => db.graph.session().save(parts()));
    expect((await failure(saving)).conflicts).toMatchObject([{ key: 'p4', reason: 'exists' }]);
    expect(await count()).toBe(1);
  });

  it('still report another unique value as a violation', async () => {
    await db.cypher("CREATE (:Part {name: 'other', code: 5})");
    expect(await failure(db.graph.session().save(parts()))).toBeInstanceOf(UniqueViolationError);
  });

  it('are looked for where nothing says that the key has its constraint', async () => {
    await db.dropSchema();
    await db.cypher("CREATE (:Part {name: 'p8', version: 0})");
    const graph = await db.connect({ schema: 'none' });
    expect(await failure(graph.session().save(parts()))).toBeInstanceOf(ConflictError);
    expect(await count()).toBe(1);
  });
});
