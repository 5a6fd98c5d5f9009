// The main oracle knows links as facts without an order. This one knows what each list must hold, and in which order.
import fc from 'fast-check';
import { ConflictError, type Session } from 'optigraph';
import { make, useDatabase } from '../support/database';
import { applyEdits, edits } from './lists/edits';
import { changedFields, List, LISTS, Mark, shownBy, START, type State, STORED, Task } from './lists/model';
import { oneOf } from './steps/step';

const { OPTIGRAPH_ORACLE_SEED, OPTIGRAPH_ORACLE_RUNS } = process.env;
const db = useDatabase([List, Task, Mark]);
const filters = { live: {} };

const round = fc.record({
  ours: edits,
  theirs: fc.option(edits, { nil: undefined, freq: 2 }),
  rollsBackFirst: oneOf(false, false, true),
  upserts: fc.option(fc.nat(2), { nil: undefined, freq: 2 }),
});

async function open() {
  const session = db.graph.session({ filters });
  const include = { tasks: { include: { list: true } }, marks: true } as const;
  return { session, lists: (await session.loadMany(List, LISTS, { include })) as List[] };
}

/** No task is left without a list, none that has one is deleted, and the hidden one is never touched. */
async function expectStored(state: State) {
  const tasks = [...LISTS.flatMap((id) => state[`${id}.tasks`]), 'hidden'].sort();
  expect(Object.fromEntries(await db.column(STORED))).toEqual({ ...state, tasks });
}

/** An import through the session must neither miss the list nor conflict with the session's object for it. */
async function upsert(session: Session, list: List, time: number) {
  const createdAt = new Date(time);
  const row = await session.upsert(make(List, { code: list.code, createdAt }), {
    on: 'code',
    keepTimes: true,
  });
  expect([row.id, row.createdAt, list.createdAt]).toEqual([list.id, createdAt, createdAt]);
  session.detach(row);
}

it('stores every order, deletes exactly the orphans, and conflicts only with a rival on the same list', async () => {
  const outcomes = new Set<string>();
  const property = fc.asyncProperty(fc.array(round, { minLength: 1, maxLength: 4 }), async (rounds) => {
    let count = 0;
    const newKey = () => `n${count++}`;
    await db.cypher(START);
    let { session, lists } = await open();
    for (const { ours, theirs, rollsBackFirst, upserts } of rounds) {
      if (upserts !== undefined) await upsert(session, lists[upserts], count++);
      const base = shownBy(lists);
      const wanted = applyEdits(session, lists, ours, newKey);
      for (const field of changedFields(base, shownBy(lists))) {
        const [id, name] = field.split('.') as [string, 'tasks'];
        const sides = session.changes(lists[LISTS.indexOf(id)])[name] as { base: string[] };
        expect(name === 'tasks' ? sides.base : sides.base.sort()).toEqual(base[field]);
      }
      if (rollsBackFirst) {
        const shown = shownBy(lists);
        const work = async (other: Session) => Promise.reject(await other.save(lists));
        await expect(db.graph.transaction(work, { filters })).rejects.toEqual(lists);
        expect(shownBy(lists)).toEqual(shown);
        await expectStored(base);
      }

      let stored = base;
      if (theirs) {
        const rival = await open();
        stored = applyEdits(rival.session, rival.lists, theirs, newKey);
        await rival.session.flush();
      }
      const lost = await session.flush().then(
        () => false,
        (error) => error instanceof ConflictError || Promise.reject(error),
      );
      const [mine, others] = [changedFields(base, wanted), changedFields(base, stored)];
      if (mine.some((field) => others.includes(field))) expect(lost).toBe(true);
      if (lost) {
        const listsOf = (fields: string[]) => fields.map((field) => field.split('.')[0]);
        expect(listsOf(mine).filter((id) => listsOf(others).includes(id))).not.toEqual([]);
      } else {
        stored = { ...stored, ...Object.fromEntries(mine.map((field) => [field, wanted[field]])) };
        expect(shownBy(lists)).toEqual(wanted);
        expect(lists.map((list) => session.changes(list))).toEqual([{}, {}, {}]);
      }
      await expectStored(stored);
      outcomes.add(lost ? 'lost' : theirs ? 'both won' : 'alone');
      if (theirs) ({ session, lists } = await open());
      else await session.populate(lists, { tasks: { include: { list: true } } });
    }
  });
  await fc.assert(property, {
    seed: Number(OPTIGRAPH_ORACLE_SEED ?? 1),
    numRuns: Number(OPTIGRAPH_ORACLE_RUNS ?? 15),
  });
  expect([...outcomes].sort()).toEqual(['alone', 'both won', 'lost']);
}, 3600_000);
