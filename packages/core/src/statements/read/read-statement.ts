import Cypher from '@neo4j/cypher-builder';
import type { Statement } from '../../bolt/runner';
import { type Condition, matchAll, predicate } from '../../cypher/conditions';
import {
  exactCell,
  exactKey,
  exactValue,
  firstOf,
  keyCell,
  list,
  literal,
  mapped,
  memberCell,
  param,
  returnList,
  returnRow,
  sequence,
} from '../../cypher/expressions';
import { follow, isInstance, newScope, reachPattern, type Scope, variablesOf } from '../../cypher/patterns';
import { inStoredOrder } from '../../cypher/stored-order';
import { type EntityModel, SIDES } from '../../model/entity-model';
import { orderShape, sortItems } from '../../query/order';
import type { ReadPlan } from '../../query/read-plan';
import type { Inclusion, Selection } from '../../query/selection';
import type { StatementBuilder } from '../statement-builder';

/** Rows with one more list of values for each root, and the row with the total. */
export const EXTRA_PART = -1;
export const TOTAL_PART = -2;

/** Whether the result is just the roots' rows. Otherwise each row ends with the part that it belongs to. */
export function isFlat({ selection, source, total }: ReadPlan): boolean {
  return selection.includes.length === 0 && !selection.model.ends && !source && !total;
}

/**
 * One statement for a whole result. Roots are limited first; then each level is expanded once from the distinct
 * entities of the level above, so a shared neighbour is sent once and the result grows with nodes plus links.
 * Every entity is a row of its own, because the driver takes quadratic time over one large record.
 */
export function readStatement(builder: StatementBuilder, plan: ReadPlan): Statement {
  const { selection, source, total, params } = plan;
  const { model, layout } = selection;
  const reads =
    plan.key !== undefined && isFlat(plan) ? { model, key: { cell: plan.key, layout } } : { model };
  const shape = `read ${selection.shape} ${rootShape(plan)} ${source?.shape} ${total?.shape}`;
  return builder.build(
    { shape, params, summary: `read ${selection.model.label}`, access: 'read', reads },
    () => {
      const scope = newScope(selection.model);
      if (!isFlat(plan)) return new Levels(builder.lossy).build(plan, scope);
      const [read, row] = selection.layout.read(scope.entity, builder.lossy);
      return sequence(roots(plan, scope), read, returnList(row));
    },
  );
}

/**
 * The roots in order, each as its row or as its locator alone. All are chosen before the first is sent,
 * so that one whose indexed value changes meanwhile does not come round again.
 */
export function streamStatement(
  builder: StatementBuilder,
  plan: ReadPlan,
  as: 'rows' | 'locators',
): Statement {
  const { selection, where, params } = plan;
  const { model } = selection;
  const shape = `stream ${as === 'rows' ? selection.shape : model.id} ${as} ${rootShape(plan)}`;
  return builder.build(
    { shape, params, summary: `read ${model.label}`, access: 'read', reads: { model } },
    () => {
      const scope = newScope(model);
      const [chosen, locator] = [new Cypher.NamedVariable('chosen'), new Cypher.NamedVariable('locator')];
      const one =
        as === 'rows' ? scope.entity : exactCell(builder.lossy, model, memberCell(model, scope.entity));
      const all = sequence(roots(plan, scope), new Cypher.With([Cypher.collect(one), chosen]));
      if (as === 'locators') return sequence(all, new Cypher.Unwind([chosen, locator]), returnRow(locator));
      const [read, row] = selection.layout.read(scope.entity, builder.lossy);
      // A node may be gone, hidden or changed by the time that it is sent.
      const matches = Cypher.and(isInstance(model, scope.entity), predicate(where, scope));
      return sequence(
        all,
        new Cypher.Unwind([chosen, scope.entity]),
        new Cypher.With(scope.entity).where(matches),
        read,
        returnList(row),
      );
    },
  );
}

export function countStatement(
  builder: StatementBuilder,
  model: EntityModel,
  where: Condition,
  params: Record<string, unknown>,
  atMostOne: boolean,
): Statement {
  const shape = `count ${model.id} ${where.shape} ${atMostOne}`;
  return builder.build(
    { shape, params, summary: `count ${model.label}`, access: 'read', reads: { model } },
    () => counted(model, where, atMostOne),
  );
}

function rootShape({ where, order, skip, limit }: ReadPlan): string {
  return `${where.shape} ${orderShape(order)} ${skip} ${limit}`;
}

function counted(
  model: EntityModel,
  where: Condition,
  atMostOne: boolean,
  ...more: Cypher.Expr[]
): Cypher.Clause {
  const scope = newScope(model);
  const count = new Cypher.NamedVariable('total');
  return sequence(
    matchAll(model, scope, where),
    atMostOne ? new Cypher.With(scope.entity).limit(1) : undefined,
    new Cypher.With([Cypher.count(scope.entity), count]),
    returnRow(count, ...more),
  );
}

function roots(
  { selection, where, order, skip, limit, source }: ReadPlan,
  scope: Scope,
  score?: Cypher.Variable,
): Cypher.Clause {
  const found = source ? source.build(scope, score!, where) : matchAll(selection.model, scope, where);
  if (order.length === 0 && !skip && !limit) return found;
  const window = new Cypher.With(...variablesOf(scope), ...(source ? [score!] : []));
  if (source) window.orderBy([score!, 'DESC']);
  if (order.length > 0) window.orderBy(...sortItems(order, scope));
  if (skip) window.skip(param(skip));
  if (limit) window.limit(param(limit));
  return sequence(found, window);
}

function allRows(parts: readonly Cypher.Clause[], imports: Cypher.Variable[]): Cypher.Clause {
  const rows = parts.length > 1 ? new Cypher.Union(...parts).all() : parts[0]!;
  return new Cypher.Call(rows, imports).return(new Cypher.NamedVariable('result'));
}

class Levels {
  private readonly expansions: Cypher.Clause[] = [];
  private readonly outputs: Cypher.Clause[] = [];
  private readonly lists: Cypher.Variable[] = [];

  constructor(private readonly lossy: boolean) {}

  build(plan: ReadPlan, scope: Scope): Cypher.Clause {
    const { selection, source, total, order } = plan;
    const score = new Cypher.NamedVariable('score');
    const entities = this.newList();
    const found = Cypher.collect(scope.entity);
    const kept = total ? firstOf(found, Cypher.minus(param(plan.limit!), literal(1))) : found;
    const collected = new Cypher.With([kept, entities]);
    if (source || total) {
      const values = source
        ? [score]
        : order.map((term) => exactValue(this.lossy && !term.isText && !term.isCount, term.build(scope)));
      const extras = this.newList();
      const extra = new Cypher.Variable();
      collected.addColumns([Cypher.collect(list(...values)), extras]);
      this.outputs.push(sequence(new Cypher.Unwind([extras, extra]), returnRow(extra, literal(EXTRA_PART))));
    }
    if (total) this.outputs.push(counted(selection.model, total, false, literal(TOTAL_PART)));
    const rootLists = [...this.lists];
    const rootOutputs = this.outputs.length + 1;
    this.level(selection, entities);
    // The roots' rows go out first, so that the client decodes them while the server expands.
    const below = this.outputs.splice(rootOutputs);
    if (below.length > 0) this.outputs.push(sequence(...this.expansions, allRows(below, this.lists)));
    return sequence(roots(plan, scope, score), collected, allRows(this.outputs, rootLists));
  }

  private level({ model, layout, includes, ends, part }: Selection, entities: Cypher.Variable): void {
    const entity = model.ends ? new Cypher.Relationship() : new Cypher.Node();
    const each = (): Cypher.Clause => new Cypher.Unwind([entities, entity]);
    if (model.ends) {
      const nodes = { start: new Cypher.Node(), end: new Cypher.Node() };
      const endOf = { start: Cypher.startNode(entity), end: Cypher.endNode(entity) };
      const keys = SIDES.map((side) => this.key(model.ends![side].target, nodes[side]));
      const [read, row] = layout.read(entity, this.lossy, [Cypher.elementId(entity), ...keys, literal(part)]);
      read.addColumns([endOf.start, nodes.start], [endOf.end, nodes.end]);
      this.outputs.push(sequence(each(), read, returnList(row)));
      for (const side of SIDES)
        if (ends[side]) this.level(ends[side], this.collect(entities, each(), endOf[side], true));
    } else {
      const [read, row] = layout.read(entity, this.lossy, [literal(part)]);
      this.outputs.push(sequence(each(), read, returnList(row)));
    }
    for (const inclusion of includes)
      this.include(inclusion, inclusion.depth > 1 ? this.walk(inclusion, entities) : entities);
  }

  private include(
    { relationship, selection, where, sets, order, limit, part }: Inclusion,
    owners: Cypher.Variable,
  ): void {
    const owner = new Cypher.Node();
    const links = follow(owner, relationship);
    const window = new Cypher.With(...variablesOf(links.scope).filter((variable) => variable !== owner));
    if (limit) window.distinct().limit(param(limit));
    if (order.length > 0) window.addColumns(owner).orderBy(...sortItems(order, links.scope));
    const members = new Cypher.Collect(
      sequence(
        links.match(predicate(where, { ...links.scope, sets })),
        relationship.ordered !== undefined && order.length === 0
          ? inStoredOrder(relationship, links)
          : undefined,
        limit || order.length > 0 ? window : undefined,
        new Cypher.Return(links.scope.entity),
      ),
    );
    const pairs = this.collect(
      owners,
      sequence(...sets.map((set) => set.build()), new Cypher.Unwind([owners, owner])),
      list(this.key(relationship.owner, owner), members),
    );

    const pair = new Cypher.Variable();
    const member = new Cypher.Variable();
    const each = (): Cypher.Unwind => new Cypher.Unwind([pairs, pair]);
    const locators = mapped(pair.index(1), (one) =>
      exactCell(this.lossy, selection.model, memberCell(selection.model, one)),
    );
    this.outputs.push(sequence(each(), returnRow(pair.index(0), locators, literal(part))));
    this.level(
      selection,
      this.collect(pairs, sequence(each(), new Cypher.Unwind([pair.index(1), member])), member, true),
    );
  }

  /** The owners within the depth. This ignores `where` and `limit`; the client follows only the links that it is sent. */
  private walk({ relationship, depth, walkable }: Inclusion, origins: Cypher.Variable): Cypher.Variable {
    const origin = new Cypher.Node();
    const reached = new Cypher.Node();
    const found = sequence(
      new Cypher.Unwind([origins, origin]),
      new Cypher.Match(reachPattern(origin, relationship, reached, depth - 1)),
      new Cypher.With(reached).distinct().where(predicate(walkable, { entity: reached })),
    );
    return this.collect(origins, found, reached);
  }

  private collect(
    from: Cypher.Variable,
    rows: Cypher.Clause,
    item: Cypher.Expr,
    distinct = false,
  ): Cypher.Variable {
    const result = this.newList();
    const collected = distinct ? Cypher.collect(item).distinct() : Cypher.collect(item);
    this.expansions.push(new Cypher.Call(sequence(rows, new Cypher.Return([collected, result])), [from]));
    return result;
  }

  private key(model: EntityModel, node: Cypher.Variable): Cypher.Expr {
    return exactKey(this.lossy, model, keyCell(model, node));
  }

  private newList(): Cypher.Variable {
    const variable = new Cypher.NamedVariable(`list${this.lists.length}`);
    this.lists.push(variable);
    return variable;
  }
}
