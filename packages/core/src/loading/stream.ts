import { rowOf } from '../bolt/runner';
import type { EntityModel, Fields } from '../model/entity-model';
import { planRead, planReadOf, type Query } from '../query/read-plan';
import { isFlat, locatorStatement, readStatement } from '../statements/read/read-statement';
import { type Entry, idOf } from '../tracking/entry';
import { hasEdits } from '../tracking/link-diff';
import { settle, toWire, type Wire } from '../values/stored';
import type { Hydrator } from './hydrator';
import type { Loader } from './loader';
import { Result } from './result';

const BATCH = 500;

/**
 * Yields entities as the server sends them. With includes, the server streams keys and each batch is loaded by key.
 * The session lets go of a batch once the loop has passed it, except for the entities that were edited.
 */
export async function* stream(
  loader: Loader,
  model: EntityModel,
  query: Query,
): AsyncGenerator<Fields, void> {
  const { tracker } = loader;
  const plan = planRead(model, query, loader.builder.filters.parser());
  const flat = isFlat(plan);

  async function* entities(rows: Wire[][]): AsyncGenerator<Fields> {
    const hydrator = loader.hydrator({ streaming: true });
    try {
      const entries = flat
        ? alone(rows, hydrator)
        : await withIncludes(
            rows.map(([cell]) => settle(cell)),
            hydrator,
          );
      for (const entry of hydrator.fresh) tracker.streamed.add(entry);
      await hydrator.finish();
      for (const entry of entries) {
        loader.deadline?.throwIfReached();
        if (entry) yield entry.entity;
      }
    } finally {
      for (const entry of hydrator.fresh) {
        const passed = tracker.streamed.delete(entry) && tracker.entries.has(entry.entity);
        if (passed && !tracker.guarded.has(entry) && !hasEdits(entry)) tracker.release(entry);
      }
    }
  }

  function alone(rows: Wire[][], hydrator: Hydrator): (Entry | undefined)[] {
    const result = new Result(plan, tracker);
    for (const row of rows) result.add(row);
    return result.hydrate(hydrator);
  }

  async function withIncludes(locators: Wire[], hydrator: Hydrator): Promise<(Entry | undefined)[]> {
    const { where, include, select } = query;
    const result = await loader.fetch(
      planReadOf(loader.builder.filters, model, locators.map(toWire), { where, include, select }),
    );
    const found = new Map(
      result.hydrate(hydrator).map((entry) => [entry && idOf(settle(entry.locator)), entry]),
    );
    return locators.map((locator) => found.get(idOf(locator)));
  }

  let rows: Wire[][] = [];
  for await (const record of loader.runner.stream(
    (flat ? readStatement : locatorStatement)(loader.builder, plan),
    loader.deadline,
  )) {
    if (rows.push(rowOf(record)) < BATCH) continue;
    yield* entities(rows);
    rows = [];
  }
  if (rows.length > 0) yield* entities(rows);
}
