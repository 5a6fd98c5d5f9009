import { types } from 'node:util';
import Cypher from '@neo4j/cypher-builder';
import { and, type Condition, not, or } from '../cypher/conditions';
import { every, list, mapped, param, type Parameters, when } from '../cypher/expressions';
import { QueryError, showKey } from '../errors/errors';
import { isPlainObject, kindOf } from '../values/codec';
import { scalars } from '../values/scalars';
import type { Wire } from '../values/stored';
import { dateAmong, dateOrder, holdsAnyDate } from './dates';
import { encoding, entriesOf, listOf } from './input';
import { near } from './near';
import { assertOrdered, type Operand } from './operands';

type Relation = (stored: Cypher.Expr, given: Cypher.Expr) => Cypher.Predicate;

const ORDERS: Readonly<Record<string, Relation>> = {
  $gt: Cypher.gt,
  $gte: Cypher.gte,
  $lt: Cypher.lt,
  $lte: Cypher.lte,
};
const TEXTS: Readonly<Record<string, Relation>> = {
  $contains: Cypher.contains,
  $startsWith: Cypher.startsWith,
  $endsWith: Cypher.endsWith,
};
const OPERATORS = [
  '$eq',
  '$ne',
  '$in',
  '$notIn',
  ...Object.keys(ORDERS),
  ...Object.keys(TEXTS),
  '$containsAll',
  '$matches',
  '$near',
  '$ignoreCase',
];

/** Whether an object in a filter is a set of operators, and not a value. */
export function isOperators(value: unknown): value is Record<string, unknown> {
  return isPlainObject(value) && Object.keys(value).some((name) => name.startsWith('$'));
}

export function isAbsent(operand: Operand): Condition {
  return { shape: `${operand.shape}?`, build: (scope) => Cypher.isNull(operand.build(scope)) };
}

/** The condition on one stored value: a value to equal, or operators. */
export function compareValue(operand: Operand, given: unknown, params: Parameters): Condition {
  const { slot, place } = operand;
  const holdsObjects = slot.converted || slot.type === 'json' || slot.type === 'point';
  if (!isOperators(given) && (holdsObjects || !isPlainObject(given)))
    return new Comparison(operand, params, false).equals(given);
  const entries = entriesOf(given, place);
  const { $ignoreCase = false } = given;
  if (typeof $ignoreCase !== 'boolean') throw new QueryError(`${place}: $ignoreCase must be true or false.`);
  const comparison = new Comparison(operand, params, $ignoreCase);
  const parts = entries
    .filter(([name]) => name !== '$ignoreCase')
    .map(([name, value]) => comparison.operator(name, value));
  if (parts.length === 0) throw new QueryError(`${place}: the condition has no operator.`);
  return and(parts);
}

class Comparison {
  constructor(
    private readonly operand: Operand,
    private readonly params: Parameters,
    private readonly ignoreCase: boolean,
  ) {}

  operator(name: string, value: unknown): Condition {
    const { place, slot } = this.operand;
    if (!OPERATORS.includes(name)) {
      throw new QueryError(
        `${place}: unknown operator ${showKey(name)}; the operators are ${OPERATORS.join(', ')}.`,
      );
    }
    if (name === '$eq') return this.equals(value);
    if (name === '$ne') return value === null ? this.isPresent() : not(this.equals(value));
    if (name === '$in') return this.isIn(value);
    if (name === '$notIn') return not(this.isIn(value));
    if (value === null) throw new QueryError(`${place}: ${name} cannot take null.`);
    if (name === '$matches') return this.matches(value);
    if (name === '$near') return near(this.operand, value, this.params);
    if (name === '$containsAll') return this.holdsAll(listOf(value, place));
    if (name in ORDERS) return this.order(name as '$gt', value);
    if (name !== '$contains') return this.text(name, value);
    if (typeof slot.type === 'object' || (!slot.type && typeof value !== 'string'))
      return this.holdsAll([value]);
    // Without a type, the property may be a string or a list; an index says that it is a string.
    return slot.type || slot.converted || this.operand.indexed
      ? this.text(name, value)
      : or([this.text(name, value), this.holdsAll([value])]);
  }

  equals(value: unknown): Condition {
    const wire = value === null ? null : this.encode(value);
    if (this.isDate(value)) return dateAmong(this.operand, [value], this.params);
    return wire === null ? isAbsent(this.operand) : this.relation('=', Cypher.eq, wire, this.operand.indexed);
  }

  private order(name: '$gt', value: unknown): Condition {
    assertOrdered(this.operand, name);
    const wire = this.encode(value);
    return this.isDate(value)
      ? dateOrder(this.operand, name, value, this.params)
      : this.relation(name, ORDERS[name]!, wire);
  }

  private isDate(value: unknown): value is Date {
    return types.isDate(value) && !this.ignoreCase && holdsAnyDate(this.operand.slot);
  }

  private isPresent(): Condition {
    return { shape: `${this.operand.shape}!`, build: (scope) => Cypher.isNotNull(this.operand.build(scope)) };
  }

  private isIn(value: unknown): Condition {
    const values = listOf(value, this.operand.place);
    const given = values.filter((item) => item !== null);
    const wires = given.map((item) => this.encode(item)).filter((_, i) => !this.isDate(given[i]));
    const dates = given.filter((item) => this.isDate(item));
    const among = or([
      ...(wires.length > 0 ? [this.relation('in', Cypher.in, wires, this.operand.indexed)] : []),
      ...(dates.length > 0 ? [dateAmong(this.operand, dates, this.params)] : []),
    ]);
    return values.includes(null) ? or([among, isAbsent(this.operand)]) : among;
  }

  private text(name: string, value: unknown): Condition {
    return this.relation(name, TEXTS[name]!, this.string(name, value));
  }

  private holdsAll(values: unknown[]): Condition {
    const { operand, ignoreCase } = this;
    const name = this.params.add(this.folded(this.encode(values)));
    return {
      shape: `${operand.shape}holds${ignoreCase ? 'i' : ''}${name}`,
      build(scope) {
        const value = operand.build(scope);
        const items = when(Cypher.isType(value, Cypher.TYPE.list(Cypher.TYPE.ANY)).notNull(), value, list());
        return every(ignoreCase ? mapped(param(name), lower) : param(name), (item) =>
          Cypher.in(item, ignoreCase ? mapped(items, lower) : items),
        );
      },
    };
  }

  private matches(value: unknown): Condition {
    const { operand } = this;
    const flags = types.isRegExp(value) ? value.flags.replace(/[^ims]/g, '') : '';
    const modes = flags + (this.ignoreCase && !flags.includes('i') ? 'i' : '');
    const source = types.isRegExp(value)
      ? `(?s:.*?)(?:${value.source})(?s:.*)`
      : this.string('$matches', value);
    const name = this.params.add((modes ? `(?${modes}u)` : '') + source);
    return {
      shape: `${operand.shape}~${name}`,
      build: (scope) => Cypher.matches(operand.build(scope), param(name)),
    };
  }

  private relation(operator: string, relate: Relation, wire: Wire, seeks = false): Condition {
    const { operand, ignoreCase } = this;
    const name = this.params.add(this.folded(wire));
    const shape = `${operand.shape}${operator}${ignoreCase ? 'i' : ''}${name}`;
    if (!ignoreCase) return { shape, seeks, build: (scope) => relate(operand.build(scope), param(name)) };
    const given = (): Cypher.Expr => (operator === 'in' ? mapped(param(name), lower) : lower(param(name)));
    return { shape, build: (scope) => relate(lower(operand.build(scope)), given()) };
  }

  private folded(wire: Wire): Wire {
    if (!this.ignoreCase || [wire].flat().every((item) => typeof item === 'string')) return wire;
    throw new QueryError(`${this.operand.place}: $ignoreCase compares strings only.`);
  }

  private string(name: string, value: unknown): string {
    const { slot, place } = this.operand;
    if (slot.type && slot.type !== 'string' && !slot.converted)
      throw new QueryError(`${place}: ${name} needs a string field.`);
    if (typeof value !== 'string')
      throw new QueryError(`${place}: ${name} takes a string, but got ${kindOf(value)}.`);
    return encoding(place, () => scalars.string.encode(value) as string);
  }

  private encode(value: unknown): Wire {
    return encoding(this.operand.place, () => this.operand.slot.codec.encode(value));
  }
}

function lower(value: Cypher.Expr): Cypher.Expr {
  return when(Cypher.isType(value, Cypher.TYPE.STRING), Cypher.toLower(value));
}

/** The condition on a `@Labels` field. */
export function compareLabels(place: string, given: unknown, params: Parameters): Condition {
  const has = (labels: unknown[]): Condition => {
    const name = params.add(labels.map((label) => encoding(place, () => scalars.string.encode(label))));
    return {
      shape: `labels${name}`,
      build: ({ entity }) => every(param(name), (label) => Cypher.in(label, Cypher.labels(entity))),
    };
  };
  const parts = entriesOf(given, place).map(([name, value]) => {
    if (name === '$contains') return has([value]);
    if (name === '$containsAll') return has(listOf(value, place));
    throw new QueryError(`${place}: labels take $contains and $containsAll, not ${showKey(name)}.`);
  });
  if (parts.length === 0) throw new QueryError(`${place}: the condition has no operator.`);
  return and(parts);
}
