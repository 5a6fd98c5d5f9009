import fc from 'fast-check';
import { ConflictError, Index, Node, Property, Relationship, type Session, Version } from 'optigraph';
import { make, times, useDatabase } from '../support/database';

@Node()
class Cell {
  @Index({ primary: true }) id!: number;
  @Version() version!: number;
  @Property() value!: number;
  @Relationship('HAS', () => [Cell]) parts?: Cell[];
  @Relationship('NEXT', () => Cell) next?: Cell | null;
}

interface Row {
  version: number;
  value: number;
  parts: number[];
  next: number | null;
}

/** What a session has read of one node, and the edits that it has pending. `undefined` is not loaded. */
interface View {
  cell: Cell;
  base: Partial<Row> & Pick<Row, 'version' | 'value'>;
  ours: Partial<Row>;
}

const db = useDatabase([Cell]);
const SIZE = 5;
const sorted = (ids: number[]) => [...ids].sort((a, b) => a - b);
const same = (a: unknown, b: unknown) => JSON.stringify(a) === JSON.stringify(b);

/** One session, beside a plain model of what it should know and do. */
class Client {
  private session!: Session;
  private views!: Map<number, View>;

  constructor(private readonly rows: Map<number, Row>) {
    this.reset();
  }

  reset() {
    this.session = db.graph.session();
    this.views = new Map();
  }

  async load(id: number, depth: number) {
    const include = depth === 0 ? {} : { parts: { depth }, next: true };
    const root = await this.session.load(Cell, id, { include });
    expect(root !== null).toBe(this.rows.has(id));
    if (!root) return;
    const reached = new Map([[id, 0]]);
    for (const [key, level] of reached) {
      const row = this.rows.get(key)!;
      const { base } = this.see(key);
      if (level === depth) continue;
      base.parts ??= row.parts;
      for (const part of row.parts) if (!reached.has(part)) reached.set(part, level + 1);
    }
    const view = this.views.get(id)!;
    const { next } = this.rows.get(id)!;
    if (depth === 0) return;
    if (next !== null) this.see(next);
    if (view.base.next === undefined && view.ours.next === undefined) view.base.next = next;
  }

  edit(pick: number) {
    const view = this.pick(pick);
    if (view) view.ours.value = ++view.cell.value;
  }

  toggle(pick: number, other: number) {
    const [view, part] = [this.pick(pick, ({ base }) => base.parts !== undefined), this.pick(other)];
    if (!view || !part) return;
    const held = view.cell.parts!;
    view.cell.parts = held.includes(part.cell)
      ? held.filter((one) => one !== part.cell)
      : [...held, part.cell];
    view.ours.parts = sorted(view.cell.parts.map((one) => one.id));
    if (same(view.ours.parts, view.base.parts)) delete view.ours.parts;
  }

  point(pick: number, other: number) {
    const view = this.pick(pick);
    if (!view) return;
    view.cell.next = other % 3 === 0 ? null : this.pick(other)!.cell;
    view.ours.next = view.cell.next?.id ?? null;
    if (view.ours.next === view.base.next) delete view.ours.next;
  }

  async create() {
    const id = Math.max(...everyId) + 1;
    everyId.add(id);
    const cell = await this.session.save(make(Cell, { id, value: 0, parts: [], next: null }));
    const row = { version: 0, value: 0, parts: [], next: null };
    this.rows.set(id, row);
    this.views.set(id, { cell, base: { ...row }, ours: {} });
  }

  async flush() {
    const edited = [...this.views].filter(([, view]) => Object.keys(view.ours).length > 0);
    const linksToDeleted = ({ base, ours }: View) =>
      [...(ours.parts ?? []).filter((id) => !base.parts!.includes(id)), ours.next].some(
        (id) => typeof id === 'number' && !this.rows.has(id),
      );
    const loses = edited.some(([id, view]) => this.isStale(id, view) || linksToDeleted(view));
    if (!(await this.settles(this.session.flush(), loses))) return;
    for (const [id, view] of edited) {
      const row = this.rows.get(id)!;
      this.rows.set(id, { ...row, ...view.ours, version: row.version + 1 });
      Object.assign(view.base, view.ours, { version: row.version + 1 });
      view.ours = {};
    }
  }

  async delete(pick: number) {
    await this.flush();
    const view = this.pick(pick);
    if (!view) return;
    const { id } = view.cell;
    if (!(await this.settles(this.session.delete(view.cell), this.isStale(id, view)))) return;
    const without = <T extends Partial<Row>>(row: T): T => ({
      ...row,
      parts: row.parts?.filter((part) => part !== id),
      next: row.next === id ? null : row.next,
    });
    this.rows.delete(id);
    this.views.delete(id);
    for (const [key, row] of this.rows) this.rows.set(key, without(row));
    for (const other of this.views.values()) other.base = without(other.base);
  }

  async rollBack(id: number) {
    const work = db.graph.transaction(async (session) => {
      const cell = await session.load(Cell, id, { include: { parts: true } });
      if (cell) await session.delete(cell.parts.filter((part) => part !== cell));
      if (cell)
        await session.save(Object.assign(cell, { value: -1, next: make(Cell, { id: -1, value: 0 }) }));
      throw new RangeError('roll back');
    });
    await expect(work).rejects.toThrow(RangeError);
  }

  /** The objects hold what was first read, with this session's own edits on top. */
  check() {
    for (const { cell, base, ours } of this.views.values()) {
      const parts = cell.parts && sorted(cell.parts.map((part) => part.id));
      const held = { version: cell.version, value: cell.value, parts, next: cell.next && cell.next.id };
      expect(held).toEqual({ ...base, ...ours });
    }
  }

  private see(id: number): View {
    const { version, value } = this.rows.get(id)!;
    if (!this.views.has(id))
      this.views.set(id, { cell: this.session.reference(Cell, id), base: { version, value }, ours: {} });
    return this.views.get(id)!;
  }

  private pick(index: number, fits = (_: View) => true): View | undefined {
    const views = [...this.views.values()].filter(fits);
    return views[index % views.length];
  }

  private isStale(id: number, { base, ours }: View): boolean {
    const row = this.rows.get(id);
    if (!row || row.version !== base.version) return true;
    const fields = (['parts', 'next'] as const).filter((field) => field in ours && base[field] !== undefined);
    return fields.some((field) => !same(base[field], row[field]));
  }

  /** Says whether the write went through, having checked that it lost exactly if it had to. */
  private async settles(write: Promise<unknown>, loses: boolean): Promise<boolean> {
    outcomes[loses ? 'lost' : 'won']++;
    if (!loses) return write.then(() => true);
    await expect(write).rejects.toThrow(ConflictError);
    this.check();
    this.reset();
    return false;
  }
}

const everyId = new Set<number>();
const outcomes = { won: 0, lost: 0 };
const small = fc.nat(SIZE + 1);
const steps = fc.array(
  fc.tuple(
    fc.nat(1),
    fc.constantFrom(
      ...(['load', 'load', 'load', 'edit', 'toggle', 'toggle', 'point', 'flush', 'flush'] as const),
      ...(['create', 'delete', 'rollBack'] as const),
    ),
    small,
    small,
  ),
  { minLength: 15, maxLength: 50, size: 'max' },
);

const STORED = `MATCH (n:Cell) RETURN n.id AS id, n.version AS version, n.value AS value,
  [(n)-[:HAS]->(m) | m.id] AS parts, [(n)-[:NEXT]->(m) | m.id] AS next ORDER BY id`;

it('keeps the database equal to an in-memory model through random work from two sessions', async () => {
  await fc.assert(
    fc.asyncProperty(steps, async (sequence) => {
      await db.cypher('MATCH (n) DETACH DELETE n');
      await db.cypher(
        `UNWIND range(0, ${SIZE - 1}) AS id CREATE (n:Cell {id: id, version: 0, value: 0})
         WITH collect(n) AS all UNWIND all AS a WITH a, all[(a.id + 1) % ${SIZE}] AS b CREATE (a)-[:HAS]->(b)`,
      );
      const rows = new Map<number, Row>(
        times(SIZE, (id) => [id, { version: 0, value: 0, parts: [(id + 1) % SIZE], next: null }]),
      );
      everyId.clear();
      everyId.add(SIZE - 1);
      const clients = [new Client(rows), new Client(rows)];
      for (const [who, action, a, b] of sequence) {
        await clients[who][action](a, b);
        clients[who].check();
        if (['edit', 'toggle', 'point', 'load'].includes(action)) continue;
        const stored = (await db.cypher(STORED)).map((row) => ({ ...row, parts: sorted(row.parts) }));
        expect(stored).toEqual(
          [...rows].map(([id, row]) => ({ ...row, id, next: row.next === null ? [] : [row.next] })),
        );
      }
    }),
    { seed: 7, numRuns: Number(process.env.OPTIGRAPH_TEST_RUNS ?? 60), endOnFailure: true },
  );
  expect(outcomes.lost).toBeGreaterThan(10);
  expect(outcomes.won).toBeGreaterThan(outcomes.lost);
});
