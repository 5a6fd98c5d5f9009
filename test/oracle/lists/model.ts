// The classes of the oracle of ordered collections, orphans and sets, and what it knows to be stored.
import { CreatedAt, Filter, Id, Index, Node, Property, Relationship, Version } from 'optigraph';

@Node()
export class Mark {
  @Id() id!: string;
}

@Node()
@Filter('live', () => ({ gone: null }))
export class Task {
  @Id() id!: string;
  @Version() version!: number;
  @Property() gone?: boolean;
  @Relationship('HAS', () => List, { direction: 'in' }) list?: object | null;
}

@Node()
export class List {
  @Id() id!: string;
  @Version() version!: number;
  @CreatedAt() createdAt!: Date;
  @Index({ unique: true }) code!: string;
  @Relationship('HAS', () => [Task], { ordered: 'position', orphanRemoval: true }) tasks!: Task[];
  @Relationship('MARKED', () => [Mark], { collection: 'set' }) marks!: Set<Mark>;
}

export const LISTS = ['l0', 'l1', 'l2'];
export const MARKS = ['m0', 'm1'];

/** The keys in each field, such as `l0.tasks`. Marks are sorted. */
export type State = Record<string, string[]>;

/** `l0` has a hidden task, and positions as another program may leave them: with a tie, a gap and none at all. */
export const START = `CALL () { MATCH (n) DETACH DELETE n }
  CREATE (l0:List {id: 'l0'}), (l1:List {id: 'l1'}), (l2:List {id: 'l2'}), (:Mark {id: 'm0'})<-[:MARKED]-(l0), (:Mark {id: 'm1'})
  FOREACH (l IN [l0, l1, l2] | SET l.version = 0, l.code = 'code ' + l.id)
  FOREACH (t IN [['a', 0], ['b', 0], ['hidden', 3], ['c', 7], ['d', null]] |
    CREATE (l0)-[:HAS {position: t[1]}]->(:Task {id: t[0], version: 0, gone: CASE t[0] WHEN 'hidden' THEN true END}))
  FOREACH (t IN [['f', 0], ['e', 1]] | CREATE (l1)-[:HAS {position: t[1]}]->(:Task {id: t[0], version: 0}))`;

/** `[field, keys]`, and under `tasks` every task that there is. */
export const STORED = `
  MATCH (l:List) RETURN [l.id + '.tasks',
    COLLECT { MATCH (l)-[r:HAS]->(t) WHERE t.gone IS NULL RETURN t.id ORDER BY r.position, t.id }] AS row
  UNION ALL MATCH (l:List) RETURN [l.id + '.marks', COLLECT { MATCH (l)-[:MARKED]->(m) RETURN m.id ORDER BY m.id }] AS row
  UNION ALL RETURN ['tasks', COLLECT { MATCH (t:Task) RETURN t.id ORDER BY t.id }] AS row`;

export function shownBy(lists: readonly List[]): State {
  const keys = (members: Iterable<{ id: string }>) => Array.from(members, ({ id }) => id);
  return Object.fromEntries(
    lists.flatMap(({ id, tasks, marks }) => [
      [`${id}.tasks`, keys(tasks)],
      [`${id}.marks`, keys(marks).sort()],
    ]),
  );
}

export const changedFields = (before: State, after: State) =>
  Object.keys(before).filter((field) => `${before[field]}` !== `${after[field]}`);
