import neo4j, { type Driver, type ResultSummary } from 'neo4j-driver';

/** The server's summary of each statement that a graph of this file has run to its end. */
const summaries = new Map<string, ResultSummary>();

// Optigraph turns notifications off. Asking for them as a statement runs saves the server from parsing it again.
const { session } = neo4j.Driver.prototype;
neo4j.Driver.prototype.session = function (config) {
  const notificationFilter = { minimumSeverityLevel: 'WARNING', disabledCategories: ['UNRECOGNIZED'] };
  return session.call(this, (config?.notificationFilter ? { ...config, notificationFilter } : config) as any);
};

const { subscribe } = neo4j.Result.prototype;
neo4j.Result.prototype.subscribe = function (observer) {
  subscribe.call(this, {
    ...observer,
    onCompleted(summary) {
      // The parameters may hold what a test expects to be collected.
      const { gqlStatusObjects } = summary;
      summaries.set(summary.query.text, { gqlStatusObjects } as ResultSummary);
      observer.onCompleted?.(summary);
    },
  });
};

/** What the server calls deprecated in these statements, which are given with their parameters. */
export async function deprecationsIn(driver: Driver, statements: Map<string, object>): Promise<string[]> {
  const found: string[] = [];
  for (const [cypher, params] of statements) {
    // Statements that tests break on purpose have no plan.
    const summary =
      summaries.get(cypher) ??
      (await driver.executeQuery(`EXPLAIN ${cypher}`, params).catch(() => undefined))?.summary;
    for (const status of summary?.gqlStatusObjects ?? [])
      if (status.classification === 'DEPRECATION') found.push(`${status.statusDescription}\n${cypher}`);
  }
  return found;
}
