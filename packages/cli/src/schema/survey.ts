import {
  createCypher,
  type Definition,
  dropCypher,
  duplicatesProblem,
  type FoundDefinition,
  foundSchema,
  type Model,
  obstacle,
  type Runner,
  type SchemaChange,
  schemaDifference,
  serving,
  wantedSchema,
} from 'optigraph/tooling';

/** One difference between the model and the database. */
export interface Step extends SchemaChange {
  /** The drops, then the creation. */
  readonly statements: readonly string[];
  /** Why it cannot be done, even by dropping. */
  readonly blocked: string | undefined;
}

export interface Survey {
  readonly wanted: readonly Definition[];
  readonly steps: readonly Step[];
  /** What the database has beyond the model. */
  readonly unmanaged: readonly FoundDefinition[];
}

/** Compares the schemas, and looks for stored duplicates under each missing constraint. It only reads. */
export async function survey(runner: Runner, model: Model): Promise<Survey> {
  const wanted = wantedSchema(model);
  const found = await foundSchema(runner);
  const steps: Step[] = [];
  for (const change of schemaDifference(wanted, found)) {
    steps.push({
      ...change,
      statements: [...change.replaces.map(dropCypher), createCypher(change.wanted)],
      blocked: change.nameTakenBy ? obstacle(change) : await duplicatesProblem(runner, change.wanted),
    });
  }
  const managed = new Set([
    ...wanted.map((one) => serving(one, found)),
    ...steps.flatMap((step) => step.replaces),
  ]);
  // The lookup indexes, which every database has, are on no label.
  return { wanted, steps, unmanaged: found.filter((one) => !managed.has(one) && one.labels.length > 0) };
}

/** A step as `--json` shows it. */
export function stepJson({ wanted, replaces, statements, blocked }: Step): object {
  const action = replaces.length > 0 ? 'replace' : 'create';
  return { action, index: wanted, drops: replaces, statements, blocked: blocked ?? null };
}
