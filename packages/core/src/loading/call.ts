import type Cypher from '@neo4j/cypher-builder';
import type { Deadline } from '../bolt/limits';
import type { Runner, Statement } from '../bolt/runner';
import type { StatementCache } from '../cypher/statement-cache';
import type { Hook } from '../decorators/declarations';
import type { EntityModel, Fields } from '../model/entity-model';
import type { Model } from '../model/model';
import type { Filters } from '../query/filters';
import type { Tracker } from '../tracking/tracker';

/** What one call on a session works with. */
export interface Call {
  readonly model: Model;
  readonly statements: StatementCache;
  /** Whether the driver rounds large integers. */
  readonly lossy: boolean;
  readonly filters: Filters;
  readonly tracker: Tracker;
  readonly runner: Runner;
  /** Runs statements beside any transaction. */
  readonly outside: Runner;
  readonly inTransaction: boolean;
  /** What the database calls each search index, by the model's name for it. */
  readonly indexNames: Map<string, string>;
  readonly deadline: Deadline | undefined;
  /** Runs an entity's hooks in such a way that they can use the session which is waiting for them. */
  hooks(model: EntityModel, entity: Fields, hook: Hook): Promise<void>;
}

/** A statement whose text is built only if its shape is new. */
export function statement(
  call: Pick<Call, 'statements'>,
  parts: Omit<Statement, 'cypher'> & { shape: string },
  build: () => Cypher.Clause,
): Statement {
  const { shape, params, summary, access } = parts;
  return { cypher: call.statements.text(shape, build), params, summary, access };
}
