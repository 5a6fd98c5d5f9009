import Cypher from '@neo4j/cypher-builder';
import type { Statement } from '../bolt/runner';
import { ALWAYS, type Condition, predicate } from '../cypher/conditions';
import {
  all,
  definitely,
  every,
  filtered,
  hasKey,
  keyProperties,
  list,
  literal,
  lock,
  memberCell,
  namesIn,
  Parameters,
  same,
  sequence,
  when,
} from '../cypher/expressions';
import { Layout } from '../cypher/layout';
import { follow, isInstance, newScope, nodePattern, type Scope } from '../cypher/patterns';
import {
  type EntityModel,
  memberModel,
  type RelationshipModel,
  SIDES,
  type Slot,
} from '../model/entity-model';
import { LOCK_PROPERTY } from '../model/names';
import { type Call, statement } from '../read/call';
import { returnRow } from '../read/read-statement';
import { addAll, Cell, eachRow, row, Status } from './cells';
import { bump, firstStamp } from './stamps';
import { rowOf, type WriteGroup, type WriteShape } from './write-shape';

const named = (name: string): Cypher.Variable => new Cypher.NamedVariable(name);
const found = named('found');
const ok = named('ok');
const created = named('created');
const members = named('members');
const values = named('values');
const isTrue = (variable: Cypher.Variable): Cypher.Predicate => variable as unknown as Cypher.Predicate;

/** The one statement for all the changes of a shape. It reports each loser with what is stored. */
export function entityStatement(call: Call, { key, shape, changes }: WriteGroup): Statement {
  const { model, origin, action, comparedLinks } = shape;
  const params = new Parameters();
  const visible =
    shape.filtered && origin !== 'generated'
      ? call.filters.condition(model, params, origin !== 'reference')
      : ALWAYS;
  const visibleMembers = comparedLinks.map((field) => call.filters.condition(memberModel(field), params));
  params.values.rows = changes.map((change, index) => rowOf(change, shape, index));
  const verb =
    origin === 'generated'
      ? 'create'
      : changes[0]!.mayCreate
        ? 'merge'
        : action === 'none'
          ? 'check'
          : action;
  return statement(
    call,
    {
      shape: `write ${key} ${visible.shape} ${visibleMembers.map((condition) => condition.shape).join(' ')}`,
      params: params.values,
      summary: `${verb} ${model.label}`,
      access: action === 'none' ? 'lock' : 'write',
    },
    () => new Builder(shape, visible, visibleMembers, call.lossy).build(),
  );
}

/** Binds the two nodes whose keys are in a cell. */
export function matchEnds(
  start: EntityModel,
  end: EntityModel,
  scope: Pick<Scope, 'start' | 'end'>,
  keys: Cypher.Expr,
): Cypher.Clause {
  return sequence(
    new Cypher.Match(nodePattern(start, scope.start!, Cypher.listIndex(keys, 0))),
    new Cypher.Match(nodePattern(end, scope.end!, Cypher.listIndex(keys, 1))),
  );
}

class Builder {
  private readonly model: EntityModel;
  private readonly scope: Scope;
  private readonly n: Cypher.Variable;

  constructor(
    private readonly shape: WriteShape,
    private readonly visible: Condition,
    private readonly visibleMembers: readonly Condition[],
    private readonly lossy: boolean,
  ) {
    this.model = shape.model;
    this.scope = newScope(shape.model);
    this.n = this.scope.entity;
  }

  build(): Cypher.Clause {
    const { origin } = this.shape;
    if (origin === 'generated') return this.create();
    if (origin === 'new' || origin === 'merged') return this.merge();
    return this.guarded();
  }

  private create(): Cypher.Clause {
    const { model, n } = this;
    const properties = { ...keyProperties(model, row.index(Cell.locator)), ...this.firstProperties() };
    return sequence(
      this.rowsWithEnds(),
      new Cypher.With('*', [row.index(Cell.values), values]),
      new Cypher.Create(this.newPattern([...model.labels], properties)).set(...this.firstExtras(n)),
      this.shape.returns === 'nothing' ? undefined : this.report(literal(Status.written), this.stamps()),
    );
  }

  /** Only a match sets the dummy property, which both locks it and tells it from a creation. */
  private merge(): Cypher.Clause {
    const { model, n, shape } = this;
    const isNew = shape.origin === 'new';
    const dummy = n.property(LOCK_PROPERTY);
    const born = new Cypher.Node();
    const first = isNew
      ? this.firstProperties()
      : Object.fromEntries(model.stamps.map((slot) => [slot.property, firstStamp(model, slot)]));
    const birth: Cypher.SetParam[] = [
      ...model.labels.filter((label) => label !== model.family.label).map((label) => born.label(label)),
      ...Object.entries(first).map(([name, value]): Cypher.SetParam => [
        born.property(name),
        value as Cypher.Variable,
      ]),
      ...(isNew ? this.firstExtras(born) : []),
    ];
    const existing = this.isFound();
    return sequence(
      this.rowsWithEnds(),
      new Cypher.Merge(
        this.newPattern([model.family.label], keyProperties(model, row.index(Cell.locator))),
      ).onMatchSet([dummy, Cypher.true]),
      new Cypher.With(
        '*',
        [definitely(all(Cypher.isNull(dummy), hasKey(model, n, row.index(Cell.locator)))), created],
        [row.index(Cell.values), values],
      ).remove(dummy),
      birth.length > 0 ? new Cypher.With('*', [when(isTrue(created), n), born]).set(...birth) : undefined,
      isNew && shape.returns === 'nothing'
        ? new Cypher.With('*').where(Cypher.not(isTrue(created)))
        : undefined,
      new Cypher.With('*', [Cypher.and(Cypher.not(isTrue(created)), existing), found]),
      new Cypher.With('*', [isNew ? created : Cypher.or(isTrue(created), isTrue(found)), ok]),
      isNew ? undefined : this.update(isTrue(found)),
      this.outcome(),
    );
  }

  /** Lock first, compare after. A loser's target is null, and writing to null does nothing. */
  private guarded(): Cypher.Clause {
    const { n, shape } = this;
    const target = new Cypher.Node();
    const removal = new Cypher.With('*', [when(isTrue(ok), n), target]);
    return sequence(
      eachRow(),
      this.locate(),
      shape.locks ? lock(n) : undefined,
      new Cypher.With('*', [this.isFound(), found]),
      this.readMembers(),
      new Cypher.With('*', [when(isTrue(found), definitely(this.isUnchanged()), Cypher.false), ok]),
      shape.action === 'update' ? this.update(isTrue(ok)) : undefined,
      shape.action === 'delete'
        ? this.model.ends
          ? removal.delete(target)
          : removal.detachDelete(target)
        : undefined,
      shape.returns === 'nothing' ? new Cypher.With('*').where(Cypher.not(isTrue(ok))) : undefined,
      this.outcome(),
    );
  }

  private rowsWithEnds(): Cypher.Clause {
    const { ends } = this.model;
    return sequence(
      eachRow(),
      ends && matchEnds(ends.start.target, ends.end.target, this.scope, row.index(Cell.ends)),
    );
  }

  private newPattern(labels: string[], properties: Record<string, Cypher.Expr>): Cypher.Pattern {
    const { model, scope, n } = this;
    if (!model.ends) return new Cypher.Pattern(n, { labels, properties });
    return new Cypher.Pattern(scope.start).related(n, { type: model.label, properties }).to(scope.end);
  }

  private firstProperties(): Record<string, Cypher.Expr> {
    const slots = this.model.slots.filter((slot) => slot.kind === 'property' && slot.role !== 'key');
    return Object.fromEntries(
      slots.map((slot) => [
        slot.property,
        slot.role === 'data' ? values.index(slot.index) : firstStamp(this.model, slot),
      ]),
    );
  }

  private firstExtras(target: Cypher.Variable): Cypher.SetParam[] {
    return this.model.slots.flatMap((slot): Cypher.SetParam[] => {
      if (slot.kind === 'property') return [];
      return [
        slot.kind === 'map'
          ? addAll(target, values.index(slot.index))
          : (target as Cypher.Node).label(values.index(slot.index)),
      ];
    });
  }

  private locate(): Cypher.Clause {
    const { model, scope, n, shape } = this;
    const locator = row.index(Cell.locator);
    if (!model.ends)
      return new Cypher.OptionalMatch(
        new Cypher.Pattern(n, { labels: model.family.label, properties: keyProperties(model, locator) }),
      );
    // The ends carry no labels here, so that the planner cannot prefer them to the relationship itself.
    const pattern = new Cypher.Pattern(scope.start).related(n, { type: model.label }).to(scope.end);
    const endsMatch = SIDES.map((side, i) =>
      hasKey(model.ends![side].target, scope[side]!, Cypher.listIndex(row.index(Cell.ends), i)),
    );
    const itself =
      shape.origin === 'tracked' ? Cypher.eq(Cypher.elementId(n), locator) : hasKey(model, n, locator);
    return new Cypher.OptionalMatch(pattern).where(all(itself, ...endsMatch));
  }

  /** An entity that was deleted while we waited for its lock raises no error, so it is looked at again. */
  private isFound(): Cypher.Predicate {
    const { model, n, shape } = this;
    const locator = row.index(Cell.locator);
    const again = new Cypher.Relationship();
    const alive =
      model.ends && shape.origin === 'tracked'
        ? all(
            Cypher.isNotNull(n),
            new Cypher.Exists(
              new Cypher.Match(new Cypher.Pattern({}).related(again).to({})).where(
                Cypher.eq(Cypher.elementId(again), locator),
              ),
            ),
          )
        : hasKey(model, n, locator);
    const ofClass = model.labels.length > 1 ? isInstance(model, n) : undefined;
    return definitely(all(alive, ofClass, predicate(this.visible, this.scope)));
  }

  private readMembers(): Cypher.Clause | undefined {
    const { comparedLinks } = this.shape;
    if (comparedLinks.length === 0) return undefined;
    const owner = new Cypher.Node();
    const membersOf = (field: RelationshipModel, i: number): Cypher.Expr => {
      const links = follow(owner, field);
      const keyed = field.target.key.map((slot) => Cypher.isNotNull(links.far.property(slot.property)));
      const cell = memberCell(memberModel(field), links.scope.entity);
      return new Cypher.Collect(
        sequence(
          links.match(all(...keyed, predicate(this.visibleMembers[i]!, links.scope))),
          new Cypher.Return(cell).distinct(),
        ),
      );
    };
    return sequence(
      new Cypher.With('*', [when(isTrue(found), this.n), owner]),
      new Cypher.With('*', [list(...comparedLinks.map(membersOf)), members]),
    );
  }

  private isUnchanged(): Cypher.Predicate {
    const { model, n, shape } = this;
    const slotIsSame = (slot: Slot, i: number): Cypher.Predicate => {
      const base = Cypher.listIndex(row.index(Cell.base), i);
      const nan = shape.nanSlots.includes(slot);
      if (slot.kind === 'property') return same(n.property(slot.property), base, nan);
      const sameCount = Cypher.eq(Cypher.size(namesIn(slot, n)), Cypher.size(base));
      if (slot.kind === 'labels')
        return all(
          sameCount,
          every(base, (label) => Cypher.in(label, Cypher.labels(n))),
        );
      return all(
        sameCount,
        every(base, (pair) => same(n.property(pair.index(0)), pair.index(1), nan)),
      );
    };
    // Two lists without repeats hold the same members if each is as long as their union.
    const linksAreSame = (_: RelationshipModel, i: number): Cypher.Predicate => {
      const [stored, base] = [members.index(i), Cypher.listIndex(row.index(Cell.members), i)];
      const member = new Cypher.Variable();
      const union = new Cypher.Count(
        sequence(
          new Cypher.Unwind([Cypher.plus(stored, base), member]),
          new Cypher.Return(member).distinct(),
        ),
      );
      return all(Cypher.eq(Cypher.size(stored), Cypher.size(base)), Cypher.eq(union, Cypher.size(base)));
    };
    return all(
      shape.checksVersion ? same(n.property(model.version!.property), row.index(Cell.version)) : undefined,
      ...shape.comparedSlots.map(slotIsSame),
      ...shape.comparedLinks.map(linksAreSame),
    );
  }

  private update(existed: Cypher.Predicate): Cypher.Clause {
    const { model, n, shape } = this;
    const target = new Cypher.NamedNode('target');
    const bumped = shape.origin === 'tracked' ? target : new Cypher.NamedNode('bumped');
    const head = new Cypher.With('*', [when(isTrue(ok), n), target]);
    if (bumped !== target)
      head.addColumns([
        when(all(existed, shape.bump === 'ifChanged' ? this.wouldChange() : undefined), n),
        bumped,
      ]);
    head.set(addAll(target, row.index(Cell.values)));
    const [added, removed] = [0, 1].map((i) => Cypher.listIndex(row.index(Cell.labels), i)) as [
      Cypher.Expr,
      Cypher.Expr,
    ];
    if (shape.setsLabels) head.set(target.label(added)).remove(target.label(removed));
    const cleared = shape.replaced.map((slot) => {
      const given = slot.kind === 'map' ? Cypher.keys(row.index(Cell.values)) : added;
      const others = new Cypher.Variable();
      const clause = new Cypher.With('*', [
        Cypher.coalesce(
          filtered(namesIn(slot, target), (name) => Cypher.not(Cypher.in(name, given))),
          list(),
        ),
        others,
      ]);
      if (slot.kind === 'labels') return clause.remove(target.label(others));
      // The builder's FOREACH takes no REMOVE.
      return sequence(
        clause,
        new Cypher.Raw((context) => `FOREACH (name IN ${context.compile(others)} | REMOVE target[name])`),
      );
    });
    return sequence(
      head,
      ...cleared,
      shape.bump === 'never'
        ? undefined
        : bump(
            model,
            bumped,
            shape.origin === 'reference' || shape.origin === 'merged' || shape.origin === 'untracked',
          ),
    );
  }

  /** Whether the given values differ from the stored ones, in something that moves the version. */
  private wouldChange(): Cypher.Predicate {
    const { model, n, shape } = this;
    const given = named('given');
    const unguarded = model.slots
      .filter((slot) => slot.role === 'data' && !slot.guarded)
      .map((slot) => slot.property);
    const isSame = (name: Cypher.Variable): Cypher.Predicate =>
      Cypher.or(
        unguarded.length > 0 ? Cypher.in(name, literal(unguarded)) : undefined,
        same(n.property(name), given.property(name)),
      )!;
    const sameValues = Cypher.all(given, list(row.index(Cell.values)), every(Cypher.keys(given), isSame));
    const sameLabels = shape.setsLabels
      ? every(Cypher.listIndex(row.index(Cell.labels), 0), (label) => Cypher.in(label, Cypher.labels(n)))
      : undefined;
    return Cypher.not(all(sameValues, sameLabels));
  }

  private outcome(): Cypher.Clause {
    const { shape } = this;
    const stored = list(...Layout.own(this.model).cells(this.n, this.lossy));
    const absent =
      shape.origin === 'new' || shape.origin === 'merged'
        ? when(
            hasKey(this.model, this.n, row.index(Cell.locator)),
            literal(Status.missing),
            literal(Status.vanished),
          )
        : literal(Status.missing);
    const lost = when(isTrue(found), literal(Status.differs), absent);
    if (shape.returns === 'nothing') return this.report(lost, when(isTrue(found), stored));
    const reported =
      shape.returns === 'stamps'
        ? when(isTrue(ok), this.stamps(), when(isTrue(found), stored))
        : when(Cypher.or(isTrue(ok), isTrue(found)), stored);
    return this.report(when(isTrue(ok), literal(Status.written), lost), reported);
  }

  private stamps(): Cypher.Expr {
    return list(...this.model.stamps.map((slot) => this.n.property(slot.property)));
  }

  private report(status: Cypher.Expr, reported: Cypher.Expr): Cypher.Clause {
    const last = this.model.ends
      ? [Cypher.elementId(this.n)]
      : this.shape.comparedLinks.length > 0
        ? [members]
        : [];
    return returnRow(row.index(Cell.index), status, reported, ...last);
  }
}
