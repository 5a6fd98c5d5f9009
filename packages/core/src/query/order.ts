import Cypher from '@neo4j/cypher-builder';
import { ofFirstMember } from '../cypher/conditions';
import type { Scope } from '../cypher/patterns';
import { QueryError } from '../errors/errors';
import {
  type EntityModel,
  memberModel,
  relationshipNamed,
  sideNamed,
  type Slot,
} from '../model/entity-model';
import { isPlainObject } from '../values/codec';
import { assertSteps, entriesOf, listOf, unknownField } from './input';
import {
  assertOrdered,
  countOperand,
  entryOperand,
  type Operand,
  propertyOperand,
  slotsInside,
} from './operands';
import type { WhereParser } from './where';

export interface OrderTerm {
  readonly shape: string;
  readonly descending: boolean;
  /** Part of the entity's own key, so never absent. */
  readonly isKey: boolean;
  /** Known to the server's compiler to be a string. */
  readonly isText?: boolean;
  /** A whole number that is never absent, and costly to work out. */
  readonly isCount?: boolean;
  build(scope: Scope): Cypher.Expr;
}

const UNORDERED = ['point', 'duration', 'json', 'bytes'];

export function parseOrder(model: EntityModel, orderBy: unknown, parser: WhereParser): OrderTerm[] {
  if (orderBy === undefined) return [];
  const orders = Array.isArray(orderBy) ? listOf(orderBy, 'orderBy') : [orderBy];
  return orders.flatMap((order) => termsOf(model, order, parser, 0));
}

export function orderShape(terms: readonly OrderTerm[]): string {
  return terms.map((term) => term.shape + (term.descending ? '-' : '+')).join();
}

export function sortItems(terms: readonly OrderTerm[], scope: Scope): [Cypher.Expr, Cypher.Order][] {
  return terms.map((term) => [term.build(scope), term.descending ? 'DESC' : 'ASC']);
}

/** Adds the key, or a relationship's element id, so that no two entities tie. */
export function withTieBreak(model: EntityModel, terms: readonly OrderTerm[]): OrderTerm[] {
  const last: OrderTerm[] = model.ends
    ? [
        {
          shape: 'element',
          descending: false,
          isKey: true,
          isText: true,
          build: ({ entity }) => Cypher.elementId(entity),
        },
      ]
    : model.key.map((slot) => termOf(propertyOperand(model, slot), 'asc'));
  return [...terms, ...last.filter((term) => !terms.some(({ shape }) => shape === term.shape))];
}

function termsOf(model: EntityModel, order: unknown, parser: WhereParser, steps: number): OrderTerm[] {
  assertSteps(steps, 'order');
  return entriesOf(order, `orderBy of ${model.name}`).flatMap(([name, value]): OrderTerm[] => {
    const slots = model.fields.get(name);
    if (slots) return storedTerms(model, slots, 1, value, parser);
    const side = sideNamed(model, name);
    if (side) {
      return termsOf(model.ends![side].target, value, parser, steps).map((term) => ({
        ...term,
        shape: `${side}(${term.shape})`,
        isKey: false,
        build: (scope) => term.build({ entity: scope[side]! }),
      }));
    }
    const relationship = relationshipNamed(model, name);
    if (!relationship) throw unknownField(model, name);
    const member = memberModel(relationship);
    const visible = parser.visible(member);
    if (relationship.many) {
      if (!isPlainObject(value) || Object.keys(value).join() !== '$count') {
        throw new QueryError(
          `${model.name}.${name}: a to-many field gives no single value to order by; to order by its size, use { $count: 'desc' }.`,
        );
      }
      parser.countOrderTerm();
      return [{ ...termOf(countOperand(relationship, visible), value.$count), isCount: true }];
    }
    return termsOf(member, value, parser, steps + 1).map((term) => ({
      ...term,
      shape: `${JSON.stringify(relationship.id)}(${visible.shape},${term.shape})`,
      isKey: false,
      isCount: false,
      build: ({ entity }) => ofFirstMember(entity, relationship, visible, (scope) => term.build(scope)),
    }));
  });
}

function storedTerms(
  model: EntityModel,
  slots: readonly Slot[],
  level: number,
  value: unknown,
  parser: WhereParser,
): OrderTerm[] {
  const slot = slots[0]!;
  const leaf = slot.path.length === level;
  const counted = (operand: Operand, direction: unknown): OrderTerm => {
    parser.countOrderTerm();
    assertOrdered(operand, 'orderBy');
    return termOf(operand, direction);
  };
  if (leaf && slot.kind !== 'map') return [counted(propertyOperand(model, slot), value)];
  return entriesOf(value, `orderBy of ${model.name}.${slot.field}`).flatMap(([name, item]) =>
    leaf
      ? counted(entryOperand(model, slot, name, parser.params), item)
      : storedTerms(model, slotsInside(model, slots, level, name), level + 1, item, parser),
  );
}

export function termOf(operand: Operand, direction: unknown): OrderTerm {
  const { slot, shape, place } = operand;
  if (direction !== 'asc' && direction !== 'desc')
    throw new QueryError(`${place}: the order must be 'asc' or 'desc'.`);
  assertSortable(operand);
  return {
    shape,
    descending: direction === 'desc',
    isKey: slot.role === 'key',
    build: (scope) => operand.build(scope),
  };
}

export function assertSortable({ slot, place }: Operand): void {
  const unordered = typeof slot.type === 'object' || UNORDERED.includes(slot.type ?? '');
  if (slot.kind === 'labels' || (unordered && !slot.converted && slot.role !== 'key'))
    throw new QueryError(`${place}: values of this type have no order.`);
}
