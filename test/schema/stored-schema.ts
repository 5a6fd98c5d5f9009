import type { useDatabase } from '../support/database';

type Database = ReturnType<typeof useDatabase>;

/** Every index but the lookup ones, by name, as `TYPE entity label(properties) STATE`. */
export async function storedSchema(db: Database): Promise<Record<string, string>> {
  const rows = await db.cypher("SHOW INDEXES WHERE type <> 'LOOKUP'");
  return Object.fromEntries(
    rows.map(({ name, type, owningConstraint, entityType, labelsOrTypes, properties, state }) => [
      name,
      `${owningConstraint ? 'UNIQUE' : type} ${entityType} ${labelsOrTypes}(${properties}) ${state}`,
    ]),
  );
}

export async function runAll(db: Database, ...statements: string[]): Promise<void> {
  for (const statement of statements) await db.cypher(statement);
}

/** Waits until no index is being built, whether it then works or not. */
export async function untilBuilt(db: Database): Promise<void> {
  while ((await db.cypher("SHOW INDEXES WHERE state = 'POPULATING'")).length > 0);
}

/** Text of about 20 kB, which no range index takes. */
export const OVERSIZED = 'x'.repeat(20_000);
