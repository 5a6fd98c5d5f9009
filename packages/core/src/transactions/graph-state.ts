import type { Connection } from '../bolt/connection';
import { StatementCache } from '../cypher/statement-cache';
import type { Model } from '../model/model';
import { WeakMemory } from '../tracking/tracker';

/** What the sessions of one graph share. */
export class GraphState {
  readonly statements = new StatementCache();
  /** The snapshots of what repositories have loaded outside a transaction. */
  readonly memory = new WeakMemory();
  private readonly names = new Map<string | undefined, Map<string, string>>();

  constructor(
    readonly model: Model,
    readonly connection: Connection,
  ) {}

  indexNames(database: string | undefined): Map<string, string> {
    if (!this.names.has(database)) this.names.set(database, new Map());
    return this.names.get(database)!;
  }
}
