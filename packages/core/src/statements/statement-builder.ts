import type Cypher from '@neo4j/cypher-builder';
import type { Footprint, Statement } from '../bolt/runner';
import type { StatementCache } from '../cypher/statement-cache';
import type { Filters } from '../query/filters';

interface StatementParts extends Omit<Statement, 'cypher' | 'footprint'> {
  readonly shape: string;
  /** For a read whose answer the application gets. */
  readonly reads?: Omit<Footprint, 'classes'>;
}

/** Makes the statements of one session: under its filters, and for its driver. */
export class StatementBuilder {
  constructor(
    private readonly cache: StatementCache,
    /** Whether the driver rounds large integers. */
    readonly lossy: boolean,
    readonly filters: Filters,
  ) {}

  /** A statement whose text is built only if its shape is new. */
  build(parts: StatementParts, clause: () => Cypher.Clause): Statement {
    const { shape, params, summary, access, reads } = parts;
    const classes = reads && this.filters.classesOf(params);
    const footprint = classes && { classes, ...reads };
    return { cypher: this.cache.text(shape, clause), params, summary, access, footprint };
  }
}
