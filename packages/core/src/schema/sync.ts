import { setTimeout as sleep } from 'node:timers/promises';
import { repeatIfRolledBack } from '../bolt/auto-commit';
import { statusOf } from '../bolt/driver-errors';
import type { Runner } from '../bolt/runner';
import { ConnectionError, messageOf, SchemaError } from '../errors/errors';
import type { Model } from '../model/model';
import { toNumber } from '../values/stored';
import {
  createCypher,
  type Definition,
  describeDefinition,
  propertyList,
  subjectPattern,
  wantedSchema,
} from './definitions';
import { type SchemaChange, schemaDifference, serving } from './difference';
import { foundSchema } from './found';

/** What `connect` does about indexes and constraints: add the missing ones, insist that they exist, or nothing. */
export type SchemaMode = 'update' | 'validate' | 'none';

const POLL_MS = 50;

export async function syncSchema(runner: Runner, model: Model, mode: SchemaMode): Promise<void> {
  if (mode === 'none') return;
  const wanted = wantedSchema(model);
  const found = await foundSchema(runner);
  const changes = schemaDifference(wanted, found);
  if (mode === 'validate') {
    const missing = (change: SchemaChange): string =>
      obstacle(change) ??
      `The ${describeDefinition(change.wanted)} is missing; run \`optigraph schema apply\`, or connect with schema: 'update'.`;
    if (changes.length > 0) throw new SchemaError(changes.map(missing));
    return;
  }
  // While another instance builds a constraint, its index looks like a plain one of the same name.
  const underWay = ({ wanted: { kind, name }, replaces }: SchemaChange): boolean =>
    kind === 'unique' && replaces.length === 1 && replaces[0]!.name === name;
  const obstacles = changes.flatMap((change) => (underWay(change) ? [] : (obstacle(change) ?? [])));
  if (obstacles.length > 0) throw new SchemaError(obstacles);
  for (const change of changes) await create(runner, change.wanted);
  if (changes.length > 0 || found.some(({ state }) => state === 'POPULATING'))
    await awaitOnline(runner, wanted);
}

/** What stands in the way of simply creating it, and what to do about that. */
export function obstacle({ wanted, replaces, nameTakenBy }: SchemaChange): string | undefined {
  const subject = `The ${describeDefinition(wanted)} cannot be created`;
  if (nameTakenBy)
    return `${subject}: the ${describeDefinition(nameTakenBy)} has its name. Give @Index another \`name\`.`;
  if (replaces.length === 0) return undefined;
  const others = replaces
    .map((other) => `the ${other.state === 'FAILED' ? 'failed ' : ''}${describeDefinition(other)}`)
    .join(' and ');
  return `${subject} beside ${others}. Drop that, or run \`optigraph schema apply --allow-drop\`.`;
}

/** Says so if stored data breaks a uniqueness constraint. It shows no value. */
export async function duplicatesProblem(runner: Runner, definition: Definition): Promise<string | undefined> {
  if (definition.kind !== 'unique') return undefined;
  const cypher = `MATCH ${subjectPattern(definition)} WITH [${propertyList(definition)}] AS value, count(*) AS holders
WHERE holders > 1 AND all(part IN value WHERE part IS NOT NULL) RETURN count(*)`;
  const [record] = await runner.run({ cypher, params: {}, summary: 'find duplicates', access: 'lock' });
  const count = toNumber(record!.get(0) as number);
  if (count === 0) return undefined;
  return `The ${describeDefinition(definition)} cannot be created: ${count} stored ${count === 1 ? 'value has' : 'values have'} duplicates. \`optigraph check\` shows examples; merge or change them first.`;
}

/** Creates one definition in a transaction of its own. Instances that start together deadlock here, and try again. */
export async function create(runner: Runner, definition: Definition): Promise<void> {
  try {
    await repeatIfRolledBack(() =>
      runner.run({ cypher: createCypher(definition), params: {}, summary: 'create index', access: 'lock' }),
    );
  } catch (cause) {
    if (cause instanceof ConnectionError) throw cause;
    // Another instance was quicker, or something is in the way; `awaitOnline` tells which.
    if (/AlreadyExists$/.test(statusOf(cause))) return;
    if (serving(definition, await foundSchema(runner))) return;
    const problem = await duplicatesProblem(runner, definition);
    throw new SchemaError(
      [problem ?? `The ${describeDefinition(definition)} cannot be created: ${messageOf(cause)}`],
      { cause },
    );
  }
}

/** Waits until each definition is online. `IF NOT EXISTS` passes over a taken name in silence, so this also verifies. */
export async function awaitOnline(runner: Runner, wanted: readonly Definition[]): Promise<void> {
  for (;;) {
    const found = await foundSchema(runner);
    const changes = schemaDifference(wanted, found);
    if (changes.length > 0) {
      throw new SchemaError(
        changes.map(
          (change) =>
            obstacle(change) ??
            `The ${describeDefinition(change.wanted)} was dropped while it was being built.`,
        ),
      );
    }
    if (wanted.every((definition) => serving(definition, found)!.state === 'ONLINE')) return;
    await sleep(POLL_MS);
  }
}
