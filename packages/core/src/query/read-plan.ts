import type Cypher from '@neo4j/cypher-builder';
import neo4j from 'neo4j-driver';
import { ALWAYS, and, type Condition, elementIdIn, keyIn } from '../cypher/conditions';
import type { Scope } from '../cypher/patterns';
import type { EntityModel } from '../model/entity-model';
import type { Wire } from '../values/stored';
import type { Filters } from './filters';
import { assertCount } from './input';
import { type OrderTerm, parseOrder } from './order';
import { type Selection, selectionOf } from './selection';
import type { WhereParser } from './where';

/** Finds roots by other means than a MATCH, and scores them. */
export interface Source {
  readonly shape: string;
  build(scope: Scope, score: Cypher.Variable, where: Condition): Cypher.Clause;
}

export interface ReadPlan {
  readonly selection: Selection;
  readonly where: Condition;
  readonly order: readonly OrderTerm[];
  /** Parameters' names. */
  readonly skip?: string;
  readonly limit?: string;
  readonly params: Record<string, unknown>;
  /** Set where `where` asks for just the entity with this key. */
  readonly key?: Wire;
  /** Orders by score, and sends the scores as extras. */
  readonly source?: Source;
  /**
   * For a page: counts the matches of this condition, and sends each root's order values as extras.
   * A root that reaches the limit only shows that a page follows, so nothing else of it is read.
   */
  readonly total?: Condition;
}

/** A query's options, before they are checked. */
export interface Query {
  readonly where?: unknown;
  readonly orderBy?: unknown;
  readonly include?: unknown;
  readonly select?: unknown;
  readonly skip?: unknown;
  readonly limit?: unknown;
}

export const SELECT_OPTIONS = ['include', 'select', 'timeout', 'signal'];
export const FIND_OPTIONS = ['where', 'orderBy', 'skip', 'limit', ...SELECT_OPTIONS];

/** The caller's condition together with the session's filters. */
export function conditionOf(model: EntityModel, query: Query, parser: WhereParser): Condition {
  return and([query.where === undefined ? ALWAYS : parser.parse(model, query.where), parser.visible(model)]);
}

/** The name of the parameter that holds the option, if that is given. */
export function countParam(query: Query, name: 'skip' | 'limit', parser: WhereParser): string | undefined {
  const value = query[name];
  if (value === undefined) return undefined;
  assertCount(value, name);
  return parser.params.add(neo4j.int(value));
}

export function planRead(
  model: EntityModel,
  query: Query,
  parser: WhereParser,
  also: Condition = ALWAYS,
): ReadPlan {
  return {
    where: and([also, conditionOf(model, query, parser)]),
    order: parseOrder(model, query.orderBy, parser),
    selection: selectionOf(model, query, parser),
    skip: countParam(query, 'skip', parser),
    limit: countParam(query, 'limit', parser),
    params: parser.params.values,
    key: undefined,
  };
}

/** Plans a read of the entities that have these locators. */
export function planReadOf(
  filters: Filters,
  model: EntityModel,
  locators: readonly Wire[],
  query: Query,
): ReadPlan {
  const parser = filters.parser();
  const name = parser.params.add(locators);
  return planRead(model, query, parser, model.ends ? elementIdIn(name) : keyIn(model, name));
}
