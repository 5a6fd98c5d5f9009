import type Cypher from '@neo4j/cypher-builder';
import type { Statement } from '../bolt/runner';
import type { StatementCache } from '../cypher/statement-cache';
import type { Filters } from '../query/filters';

/** Makes the statements of one session: under its filters, and for its driver. */
export class StatementBuilder {
  constructor(
    private readonly cache: StatementCache,
    /** Whether the driver rounds large integers. */
    readonly lossy: boolean,
    readonly filters: Filters,
  ) {}

  /** A statement whose text is built only if its shape is new. */
  build(parts: Omit<Statement, 'cypher'> & { shape: string }, clause: () => Cypher.Clause): Statement {
    const { shape, params, summary, access } = parts;
    return { cypher: this.cache.text(shape, clause), params, summary, access };
  }
}
