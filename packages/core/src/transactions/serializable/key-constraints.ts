import type { Deadline } from '../../bolt/limits';
import type { Runner } from '../../bolt/runner';
import type { EntityModel } from '../../model/entity-model';
import type { Model } from '../../model/model';
import { foundSchema } from '../../schema/found';

/** Remembers the databases in which every class's key has its uniqueness constraint. */
export class KeyConstraints {
  private readonly complete = new Set<string | undefined>();

  constructor(private readonly model: Model) {}

  /** The families that lack it. They are looked up again for each call, since the schema may have been applied by now. */
  async missing(
    runner: Runner,
    database: string | undefined,
    deadline?: Deadline,
  ): Promise<ReadonlySet<EntityModel>> {
    if (this.complete.has(database)) return new Set();
    const found = (await foundSchema(runner, deadline)).filter(
      ({ kind, on }) => kind === 'unique' && on === 'node',
    );
    const names = (properties: readonly string[]): string => JSON.stringify(properties.toSorted());
    const hasOne = ({ label, key }: EntityModel): boolean =>
      found.some(
        ({ labels, properties }) =>
          labels[0] === label && names(properties) === names(key.map((slot) => slot.property)),
      );
    const families = this.model.entities.filter(
      (model) => model.family === model && !model.ends && model.key.length > 0,
    );
    const missing = new Set(families.filter((family) => !hasOne(family)));
    if (missing.size === 0) this.complete.add(database);
    return missing;
  }
}
