import { ALWAYS, and, atEnd, type Condition, instanceOf, not, or } from '../cypher/conditions';
import { Parameters } from '../cypher/expressions';
import { QueryError, showKey } from '../errors/errors';
import { type EntityModel, isA, SIDES } from '../model/entity-model';
import type { Model } from '../model/model';
import { WhereParser } from './where';

/** For each `@Filter` by name: its arguments, `true` for one that takes none, or `false` to turn it off. */
export type FilterSettings = Readonly<Record<string, object | boolean>>;

/** One session's global filters. Using a class whose filter has no setting is an error, never an open door. */
export class Filters {
  private readonly declaring: readonly EntityModel[];

  constructor(
    private readonly model: Model,
    readonly settings: FilterSettings = {},
  ) {
    this.declaring = model.entities.filter((entity) => entity.filters.length > 0);
    for (const name of Object.keys(settings)) {
      if (!this.declaring.some((entity) => entity.filters.some((filter) => filter.name === name))) {
        throw new QueryError(`No class has a filter called ${showKey(name)}.`);
      }
    }
  }

  /** A parser for one statement, which applies these filters to every class that it reaches. */
  parser(params = new Parameters()): WhereParser {
    return new WhereParser(this.model, params, (model) => this.condition(model, params));
  }

  /** Whether some entities of the class are hidden. With `exactly`, its subclasses do not count. */
  restricts(model: EntityModel, exactly = false): boolean {
    if (this.declaring.length === 0) return false;
    const ends = model.ends ? SIDES.map((side) => this.restricts(model.ends![side].target)) : [];
    return this.active(model, exactly).length > 0 || ends.includes(true);
  }

  /** The condition under which an entity of the class is visible. A relationship needs both its ends to be. */
  condition(model: EntityModel, params: Parameters, exactly = false): Condition {
    if (this.declaring.length === 0) return ALWAYS;
    // A filter's own condition sees everything; otherwise two classes could each depend on the other's filter.
    const parser = new WhereParser(this.model, params, () => ALWAYS);
    const own = this.active(model, exactly).map(({ owner, where }) => {
      const condition = parser.parse(owner, where());
      return isA(model, owner) ? condition : or([not(instanceOf(owner)), condition]);
    });
    const ends = model.ends
      ? SIDES.map((side) => atEnd(side, this.condition(model.ends![side].target, params)))
      : [];
    return and([...own, ...ends]);
  }

  private active(model: EntityModel, exactly: boolean): { owner: EntityModel; where: () => object }[] {
    const owners = this.declaring.filter((owner) => isA(model, owner) || (!exactly && isA(owner, model)));
    return owners.flatMap((owner) =>
      owner.filters.flatMap(({ name, where }) => {
        const setting: unknown = Object.hasOwn(this.settings, name) ? this.settings[name] : undefined;
        if (setting === false) return [];
        if (setting !== true && (typeof setting !== 'object' || setting === null)) {
          throw new QueryError(
            `${owner.name} has the filter ${showKey(name)}. Give the session its arguments in \`filters\`, or false to see everything.`,
          );
        }
        return { owner, where: () => where((setting === true ? {} : setting) as never) };
      }),
    );
  }
}
