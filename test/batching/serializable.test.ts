import { ConflictError, type Session } from 'optigraph';
import { failure } from '../support/database';
import { Item, KEYS, useItems } from './setup';

const db = useItems();
const serializable = { isolation: 'serializable' } as const;
const loadAll = (session: Session) => Promise.all([...KEYS, 'absent'].map((key) => session.load(Item, key)));

describe('the loads of serializable work', () => {
  it('share a statement, and pass their check if nothing has changed', async () => {
    const statements = await db.graph.transaction(
      async (session) => (await db.statementsOf(() => loadAll(session))).length,
      serializable,
    );
    expect(statements).toBe(1);
  });

  it.each([
    ['a node', 'MATCH (item:Item {name: $name}) SET item.n = -1', [KEYS[2]], []],
    ['an absent key', "CREATE (:Item {name: 'absent'})", [], ['Item']],
  ])('fail their check for %s that has changed', async (_, rival, keys, phantoms) => {
    const work = async (session: Session) => {
      await loadAll(session);
      await db.cypher(rival, { name: KEYS[2] });
    };
    const error = await failure(db.graph.transaction(work, serializable));
    expect(error).toBeInstanceOf(ConflictError);
    expect([error.conflicts.map(({ key }) => key), error.phantoms]).toEqual([keys, phantoms]);
  });
});
