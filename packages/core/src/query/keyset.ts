// Conditions that select what ORDER BY puts after a given row. Cypher's comparisons differ from its order:
// `<` is null across types and for durations, points and some lists; `=` holds for some values that sort apart;
// and NaN compares with nothing.
import Cypher from '@neo4j/cypher-builder';
import neo4j from 'neo4j-driver';
import { and, type Condition, NEVER, not, or } from '../cypher/conditions';
import { list, literal, param, type Parameters, sequence, truth, when } from '../cypher/expressions';
import type { Wire } from '../values/stored';
import type { OrderTerm } from './order';

const { TYPE } = Cypher;
const isNumber = (value: Wire): boolean => typeof value === 'number' || typeof value === 'bigint';

/** The types in ascending order. Lists and points sort before all of these, and absent values after them. */
const RANKS = [
  { types: [TYPE.ZONED_DATETIME], has: neo4j.isDateTime },
  { types: [TYPE.LOCAL_DATETIME], has: neo4j.isLocalDateTime },
  { types: [TYPE.DATE], has: neo4j.isDate },
  { types: [TYPE.ZONED_TIME], has: neo4j.isTime },
  // The builder spells this one with an underscore, which the server refuses.
  { types: ['LOCAL TIME' as typeof TYPE.LOCAL_TIME], has: neo4j.isLocalTime },
  // `<` does not compare durations, so no value counts as having this rank.
  { types: [TYPE.DURATION], has: () => false },
  { types: [TYPE.STRING], has: (value: Wire) => typeof value === 'string' },
  { types: [TYPE.BOOLEAN], has: (value: Wire) => typeof value === 'boolean' },
  { types: [TYPE.INTEGER, TYPE.FLOAT], has: isNumber },
];

/** How stored values sort against one value, in the direction of its term. */
interface Bound {
  readonly beyond: Condition;
  readonly tie: Condition;
  /** The part of `beyond` that has the value's own type, where there is more to it. */
  readonly beyondInType?: Condition;
}

/** A condition on a term's value and the bound's. `what` names the test in the shape. */
type Test = (what: string, test: (stored: Cypher.Expr, given: Cypher.Expr) => Cypher.Predicate) => Condition;

export interface Window {
  readonly all: Condition;
  /**
   * Where the order starts with the key: the start of `all`, up to the first key of another type.
   * An index can seek this, whereas for `all` it is read from its beginning.
   */
  readonly sameType?: Condition;
}

/** Matches what sorts after these values. */
export function after(terms: readonly OrderTerm[], values: readonly Wire[], params: Parameters): Window {
  const [first, ...others] = terms.map((term, i) => boundOf(term, values[i], params)) as [Bound, ...Bound[]];
  const tied = others.length === 0 ? [] : [and([first.tie, beyondByAny(others)])];
  return {
    all: or([first.beyond, ...tied]),
    sameType: terms[0]!.isKey && first.beyondInType ? or([first.beyondInType, ...tied]) : undefined,
  };
}

/** The first term that does not tie decides. As ANDs and ORs, this would take the server minutes to plan for 32 terms. */
function beyondByAny(bounds: readonly Bound[]): Condition {
  const steps = bounds
    .flatMap(({ beyond, tie }) => [
      { test: beyond, answer: Cypher.true },
      { test: not(tie), answer: Cypher.false },
    ])
    .slice(0, -1);
  return {
    shape: `first(${steps.map(({ test }) => test.shape).join()})`,
    build(scope) {
      const choice = new Cypher.Case();
      for (const { test, answer } of steps) choice.when(test.build(scope)).then(answer);
      return truth(choice);
    },
  };
}

function boundOf(term: OrderTerm, value: Wire, params: Parameters): Bound {
  const { descending } = term;
  const name = params.add(value);
  const on: Test = (what, test) => ({
    shape: `${term.shape}${what}${name}`,
    build: (scope) => test(term.build(scope), param(name)),
  });
  if (term.isCount)
    return { beyond: descending ? on('<', Cypher.lt) : on('>', Cypher.gt), tie: on('=', Cypher.eq) };
  const absent = on('null', Cypher.isNull);
  const present = on('present', Cypher.isNotNull);
  const nan = on('nan', (stored) => truth(when(Cypher.isType(stored, TYPE.FLOAT), Cypher.isNaN(stored))));
  if (value === null) return { beyond: descending ? present : NEVER, tie: absent };
  if (Number.isNaN(value)) return { beyond: descending ? and([present, not(nan)]) : absent, tie: nan };

  const rank = RANKS.findIndex(({ has }) => has(value));
  if (rank < 0) return bySorting(on, descending);
  const [less, greater, equal] = [on('<', Cypher.lt), on('>', Cypher.gt), on('=', Cypher.eq)];
  // `=` holds for 0 and -0.0, and for the two instants at which a zone's clocks show the same time.
  const tie = isNumber(value) || neo4j.isDateTime(value) ? and([equal, not(less), not(greater)]) : equal;
  let inType = descending ? less : greater;
  if (typeof value === 'string') inType = byCodePoints(on, value, inType, descending, params);
  if (term.isText && term.isKey) return { beyond: inType, tie };

  // A type predicate holds for an absent value too.
  const fromRank = (start: number): Condition =>
    on(`rank${start}`, (stored) =>
      Cypher.isType(
        stored,
        RANKS.slice(start).flatMap(({ types }) => types),
      ),
    );
  const otherTypes = descending
    ? [not(fromRank(rank))]
    : isNumber(value)
      ? [absent, nan]
      : [fromRank(rank + 1)];
  return { beyond: or([inType, ...otherTypes]), tie, beyondInType: inType };
}

/** For values that `<` cannot compare: has the server sort each stored value together with the given one. */
function bySorting(on: Test, descending: boolean): Bound {
  const givenComesFirst = (order: Cypher.Order): Condition =>
    on(`sorts${order}`, (stored, given) => {
      const pair = new Cypher.Variable();
      const sorted = sequence(
        new Cypher.Unwind([list(list(stored, Cypher.false), list(given, Cypher.true)), pair]),
        new Cypher.With(pair).orderBy([pair.index(0), order], [pair.index(1), 'ASC']),
        new Cypher.Return(pair.index(1)),
      );
      return truth(Cypher.head(new Cypher.Collect(sorted)));
    });
  const [greater, less] = [givenComesFirst('ASC'), givenComesFirst('DESC')];
  return { beyond: descending ? less : greater, tie: not(descending ? greater : less) };
}

const BELOW = { pattern: '[\uE000-\uFFFF]', has: (code: number) => code >= 0xe000 && code <= 0xffff };
const ABOVE = { pattern: '[\u{10000}-\u{10FFFF}]', has: (code: number) => code > 0xffff };

/**
 * The server sorts stored text by code points, but compares it with a parameter by UTF-16 units. The two differ
 * where one text has a character above U+FFFF, such as an emoji, and the other one from U+E000 to U+FFFF.
 */
function byCodePoints(
  on: Test,
  text: string,
  compared: Condition,
  descending: boolean,
  params: Parameters,
): Condition {
  const codes = Array.from(text, (character) => character.codePointAt(0)!);
  if (!codes.some((code) => BELOW.has(code) || ABOVE.has(code))) return compared;
  const firstDifferBy = (ours: typeof BELOW, theirs: typeof BELOW): Condition => {
    const offsets = params.add(codes.flatMap((code, i) => (ours.has(code) ? [neo4j.int(i)] : [])));
    const pattern = params.add(theirs.pattern);
    return on(`differs${offsets}`, (stored, given) => {
      const i = new Cypher.Variable();
      const differs = Cypher.and(
        Cypher.startsWith(stored, Cypher.left(given, i)),
        Cypher.matches(Cypher.substring(stored, i, literal(1)), param(pattern)),
      );
      return truth(when(Cypher.isType(stored, TYPE.STRING), Cypher.any(i, param(offsets), differs)));
    });
  };
  const [greater, less] = [firstDifferBy(BELOW, ABOVE), firstDifferBy(ABOVE, BELOW)];
  return or([descending ? less : greater, and([compared, not(descending ? greater : less)])]);
}
