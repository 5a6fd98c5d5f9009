import { createHash } from 'node:crypto';
import Cypher from '@neo4j/cypher-builder';
import neo4j from 'neo4j-driver';
import { and, type Condition, NEVER, or } from '../cypher/conditions';
import { param, type Parameters } from '../cypher/expressions';
import { QueryError } from '../errors/errors';
import { kindOf } from '../values/codec';
import { Instant, type Stored, toNumber, toWire, type Wire } from '../values/stored';
import type { OrderTerm } from './order';

const DAY = ['year', 'month', 'day'];
const CLOCK = ['hour', 'minute', 'second', 'nanosecond'];
/** The driver's ordered temporal types, each with its constructor's arguments. */
const TEMPORALS = {
  Date: [neo4j.isDate, DAY],
  LocalTime: [neo4j.isLocalTime, CLOCK],
  Time: [neo4j.isTime, [...CLOCK, 'timeZoneOffsetSeconds']],
  LocalDateTime: [neo4j.isLocalDateTime, [...DAY, ...CLOCK]],
  DateTime: [neo4j.isDateTime, [...DAY, ...CLOCK, 'timeZoneOffsetSeconds', 'timeZoneId']],
} as const;

/** A cursor is the last item's order values, and a checksum that ties them to one kind of query. */
export function encodeCursor(query: string, values: readonly Stored[]): string {
  const body = Buffer.from(JSON.stringify(values.map(toJson))).toString('base64url');
  return `${body}.${checksum(query, body)}`;
}

export function decodeCursor(query: string, cursor: unknown, length: number): Wire[] {
  try {
    const [body, sum, rest] = (cursor as string).split('.');
    const values = JSON.parse(Buffer.from(body!, 'base64url').toString()) as unknown[];
    if (rest === undefined && sum === checksum(query, body!) && values.length === length)
      return values.map(fromJson);
  } catch {
    // Whatever is wrong with it, the caller gets the one answer.
  }
  throw new QueryError(
    'The cursor in `after` is damaged, or comes from a page of another class, filter or order.',
  );
}

/** Matches what sorts after these values: in ascending order numbers come before NaN, and absent values last. */
export function after(terms: readonly OrderTerm[], values: readonly Wire[], params: Parameters): Condition {
  const ties: Condition[] = [];
  return or(
    terms.map((term, i) => {
      const value = values[i];
      const name = params.add(value);
      const on = (what: string, test: (stored: Cypher.Expr) => Cypher.Predicate): Condition => ({
        shape: `${term.shape}${what}${name}`,
        build: (scope) => test(term.build(scope)),
      });
      const absent = on('null', Cypher.isNull);
      const nan = on('nan', (stored) => Cypher.eq(Cypher.isNaN(Cypher.toFloatOrNull(stored)), Cypher.true));
      let beyond: Condition;
      let tie: Condition;
      if (value === null) {
        [beyond, tie] = [term.descending ? on('present', Cypher.isNotNull) : NEVER, absent];
      } else if (Number.isNaN(value)) {
        [beyond, tie] = [
          term.descending ? on('number', (stored) => Cypher.lte(stored, new Cypher.Raw('Infinity'))) : absent,
          nan,
        ];
      } else {
        const compare = term.descending
          ? on('<', (stored) => Cypher.lt(stored, param(name)))
          : on('>', (stored) => Cypher.gt(stored, param(name)));
        beyond =
          term.descending || term.isKey
            ? compare
            : or([compare, absent, ...(typeof value === 'number' ? [nan] : [])]);
        tie = on('=', (stored) => Cypher.eq(stored, param(name)));
      }
      const condition = and([...ties, beyond]);
      ties.push(tie);
      return condition;
    }),
  );
}

function checksum(query: string, body: string): string {
  return createHash('sha256').update(`${query} ${body}`).digest('base64url').slice(0, 12);
}

function toJson(value: Stored): unknown {
  if (value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value))
    return value;
  if (typeof value === 'number' || typeof value === 'bigint') return [typeof value, String(value)];
  const wire = (value instanceof Instant ? toWire(value) : value) as Record<string, unknown>;
  for (const [type, [is, parts]] of Object.entries(TEMPORALS)) {
    if (is(wire))
      return [
        type,
        ...parts.map((part) =>
          part === 'timeZoneId' ? (wire[part] ?? null) : toNumber(wire[part] as number),
        ),
      ];
  }
  throw new QueryError(`A page cannot be ordered by ${kindOf(value)}.`);
}

function fromJson(json: unknown): Wire {
  if (typeof json !== 'object' || json === null) return json;
  const [type, ...parts] = json as [string, ...unknown[]];
  if (type === 'number') return Number(parts[0]);
  if (type === 'bigint') return BigInt(parts[0] as string);
  if (!Object.hasOwn(TEMPORALS, type)) throw new TypeError(type);
  return Reflect.construct(neo4j.types[type as keyof typeof TEMPORALS], parts) as Wire;
}
