import Cypher from '@neo4j/cypher-builder';
import neo4j from 'neo4j-driver';
import { and, type Condition, or } from '../cypher/conditions';
import { all, param, type Parameters } from '../cypher/expressions';
import { otherForms } from '../values/other-forms';
import { utcDateTime, type Wire } from '../values/stored';
import { date as calendarDay } from '../values/temporal';
import type { Operand, OperandType } from './operands';

const DAY = 86_400_000;
const WIDEST_OFFSET = 18 * 3600;
const RELATIONS = { $gt: Cypher.gt, $gte: Cypher.gte, $lt: Cypher.lt, $lte: Cypher.lte };
type Order = keyof typeof RELATIONS;

/** Whether the field's dates may be stored in any zone, and without a `type` also as a DATE or a LOCAL DATETIME. */
export function holdsAnyDate({ role, type, converted }: OperandType): boolean {
  return role === 'data' && !converted && (type === undefined || type === 'datetime');
}

/** Compares with a valid `Date` by the instant alone. A day and a local time count as UTC. */
export function dateOrder(operand: Operand, order: Order, date: Date, params: Parameters): Condition {
  const startsAt = order === '$gte' || order === '$lt';
  const forms = [atEdge(date, startsAt ? -1 : 1)];
  if (!operand.slot.type) {
    const day = (startsAt ? Math.ceil : Math.floor)(date.getTime() / DAY) * DAY;
    forms.push(otherForms(utcDateTime(date))[1], calendarDay.encode(new Date(day)));
  }
  return or(forms.map((form) => related(operand, order, RELATIONS[order], params.add(form))));
}

/** The stored value is one of these valid dates. */
export function dateAmong(operand: Operand, dates: readonly Date[], params: Parameters): Condition {
  const sorted = dates.toSorted((a, b) => a.getTime() - b.getTime());
  const zoned = [
    related(operand, '$gte', Cypher.gte, params.add(atEdge(sorted[0]!, -1))),
    related(operand, '$lte', Cypher.lte, params.add(atEdge(sorted.at(-1)!, 1))),
  ];
  if (dates.length > 1) {
    const name = params.add(dates.map((date) => [atEdge(date, -1), atEdge(date, 1)]));
    zoned.push({
      shape: `${operand.shape}within${name}`,
      build(scope) {
        const [edges, value] = [new Cypher.Variable(), operand.build(scope)];
        const isWithin = all(Cypher.gte(value, edges.index(0)), Cypher.lte(value, edges.index(1)));
        return Cypher.any(edges, param(name), isWithin);
      },
    });
  }
  const parts = [and(zoned)];
  if (!operand.slot.type) {
    const others = dates.flatMap((date) => otherForms(utcDateTime(date)).slice(1));
    parts.push(related(operand, 'in', Cypher.in, params.add(others)));
  }
  return { ...or(parts), seeks: operand.indexed };
}

function related(operand: Operand, sign: string, relate: typeof Cypher.gt, name: string): Condition {
  return {
    shape: `${operand.shape}${sign}${name}`,
    build: (scope) => relate(operand.build(scope), param(name)),
  };
}

/** Neo4j orders equal instants by their offsets, so the two widest enclose the instant in every zone. */
function atEdge(date: Date, side: 1 | -1): Wire {
  const offset = side * WIDEST_OFFSET;
  const clock = new Date(date.getTime() + offset * 1000);
  if (Number.isNaN(clock.getTime())) return utcDateTime(date);
  const { year, month, day, hour, minute, second, nanosecond } = utcDateTime(clock);
  return new neo4j.types.DateTime(year, month, day, hour, minute, second, nanosecond, offset);
}
