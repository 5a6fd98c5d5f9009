import { type RelationshipModel, SIDES } from '../model/entity-model';
import { type Entry, type Id, idOf } from '../tracking/entry';
import { settle, type Stored, toNumber, type Wire } from '../values/stored';
import type { Hydrator } from './hydrator';
import { EXTRA_PART, isFlat, type ReadPlan, TOTAL_PART } from './read-statement';
import type { Inclusion, Selection } from './selection';

type Row = Wire[];

/** Takes the members of each included relationship in place of the entities' fields. */
export type LinkSink = (
  owner: Entry,
  relationship: RelationshipModel,
  members: readonly Entry[],
  whole: boolean,
) => void;

/** The rows of one read, sorted into their parts. Only what the roots reach becomes an entity. */
export class Result {
  readonly roots: Row[];
  private readonly parts = new Map<number, Row[]>();
  private readonly indexes = new Map<Selection, Map<Id, Row | Entry | undefined>>();

  constructor(
    private readonly plan: ReadPlan,
    rows: Row[],
  ) {
    if (!isFlat(plan)) {
      for (const row of rows) {
        const part = toNumber(row.pop() as number);
        const list = this.parts.get(part);
        if (list) list.push(row);
        else this.parts.set(part, [row]);
      }
    }
    this.roots = isFlat(plan) ? rows : this.rows(plan.selection.part);
  }

  get total(): number {
    return toNumber(this.rows(TOTAL_PART)[0]![0] as number);
  }

  /** For a page: whether a root follows its last. */
  get hasMore(): boolean {
    return this.rows(EXTRA_PART).length > this.roots.length;
  }

  /** The order values or the score of a root. */
  extra(index: number): Stored[] {
    return settle(this.rows(EXTRA_PART)[index]![0]) as Stored[];
  }

  /** One entry for each root row; `undefined` where the row holds no entity. */
  hydrate(
    hydrator: Hydrator,
    sink: LinkSink = (...links) => hydrator.links(...links),
  ): (Entry | undefined)[] {
    const { selection } = this.plan;
    const entries = this.roots.map((row) => this.entry(hydrator, selection, row));
    if (!isFlat(this.plan))
      this.descend(
        hydrator,
        sink,
        selection,
        entries.filter((entry) => entry !== undefined),
      );
    return entries;
  }

  private descend(hydrator: Hydrator, sink: LinkSink, selection: Selection, entries: readonly Entry[]): void {
    for (const side of SIDES) {
      const end = selection.ends[side];
      if (end) this.descend(hydrator, sink, end, [...new Set(entries.map((entry) => entry.stays![side]))]);
    }
    for (const inclusion of selection.includes) {
      this.descend(hydrator, sink, inclusion.selection, this.link(hydrator, sink, inclusion, entries));
    }
  }

  /** Fills one relationship on its owners, and for a walk on their members in turn. Returns all the members. */
  private link(hydrator: Hydrator, sink: LinkSink, inclusion: Inclusion, origins: readonly Entry[]): Entry[] {
    const { relationship, selection, whole, depth } = inclusion;
    const edges = new Map(
      this.rows(inclusion.part).map(([key, cells]) => [idOf(settle(key)), cells as Wire[]]),
    );
    const reached = new Set<Entry>();
    const visited = new Set(depth > 1 ? origins : []);
    for (let level = 0, owners = origins; level < depth && owners.length > 0; level++) {
      const next: Entry[] = [];
      for (const owner of owners) {
        const cells = edges.get(owner.id);
        if (!cells) continue;
        const members = new Set<Entry>();
        for (const cell of cells) {
          const member = this.find(hydrator, selection, idOf(settle(cell)), owner);
          if (!member) continue;
          members.add(member);
          reached.add(member);
          if (depth > 1 && !visited.has(member)) next.push((visited.add(member), member));
        }
        sink(owner, relationship, [...members], whole);
      }
      owners = next;
    }
    return [...reached];
  }

  private find(hydrator: Hydrator, selection: Selection, id: Id, owner?: Entry): Entry | undefined {
    const { layout, model, part } = selection;
    let index = this.indexes.get(selection);
    if (!index) {
      const locate = (row: Row): Stored => (model.ends ? row[layout.width] : layout.key(row));
      this.indexes.set(selection, (index = new Map(this.rows(part).map((row) => [idOf(locate(row)), row]))));
    }
    const found = index.get(id);
    if (!Array.isArray(found)) return found;
    const entry = this.entry(hydrator, selection, found, owner);
    index.set(id, entry);
    return entry;
  }

  private entry(hydrator: Hydrator, selection: Selection, row: Row, owner?: Entry): Entry | undefined {
    const { layout, ends } = selection;
    const model = layout.classOf(row);
    const stored = layout.stored(model, row);
    if (!model.ends) return hydrator.node(model, stored);
    const [start, end] = SIDES.map((side, i) =>
      ends[side] ? this.find(hydrator, ends[side], idOf(settle(row[layout.width + 1 + i]))) : owner,
    );
    return start && end && hydrator.relationship(model, stored, row[layout.width] as string, { start, end });
  }

  private rows(part: number): Row[] {
    return this.parts.get(part) ?? [];
  }
}
