import Cypher from '@neo4j/cypher-builder';
import { type Condition, matchAll, predicate } from '../cypher/conditions';
import {
  all,
  exactCell,
  keyCell,
  lock,
  memberCell,
  param,
  returnRow,
  sequence,
  when,
} from '../cypher/expressions';
import { entityPattern, newScope, type Scope, variablesOf } from '../cypher/patterns';
import { QueryError } from '../errors/errors';
import type { EntityModel, Fields } from '../model/entity-model';
import { entriesOf, unknownField } from '../query/input';
import { conditionOf } from '../query/read-plan';
import { addAll } from '../statements/write/cells';
import { bump } from '../statements/write/stamps';
import { valueMap } from '../statements/write/value-map';
import { diff } from '../tracking/diff';
import { idOf } from '../tracking/entry';
import { settle, toNumber, type Wire } from '../values/stored';
import type { Writer } from './writer';

/** Finds, locks in the global order, and looks again: a match may have changed or gone while we waited. */
export function lockMatching(model: EntityModel, scope: Scope, where: Condition): Cypher.Clause {
  const { entity } = scope;
  const again = { entity: new Cypher.Relationship(), start: new Cypher.Node(), end: new Cypher.Node() };
  const alive = model.ends
    ? new Cypher.Exists(
        new Cypher.Match(entityPattern(model, again)).where(
          Cypher.eq(Cypher.elementId(again.entity), Cypher.elementId(entity)),
        ),
      )
    : all(...model.key.map((slot) => Cypher.isNotNull(entity.property(slot.property))));
  return sequence(
    matchAll(model, scope, where),
    new Cypher.With(...variablesOf(scope)).orderBy(
      model.key.length > 0 ? keyCell(model, entity) : Cypher.elementId(entity),
    ),
    lock(entity),
    new Cypher.With('*').where(all(alive, predicate(where, scope))),
  );
}

export function updateWhere(
  writer: Writer,
  model: EntityModel,
  where: unknown,
  set: unknown,
): Promise<number> {
  const given: Fields = Object.fromEntries(entriesOf(set, `set of ${model.name}`));
  for (const field of Object.keys(given)) {
    const slots = model.fields.get(field);
    if (!slots) throw unknownField(model, field, `set of ${model.name}`);
    if (slots.some((slot) => slot.role !== 'data' || slot.kind !== 'property')) {
      throw new QueryError(
        `${model.name}.${field}: a bulk update cannot set a key, version, audit time, map or labels.`,
      );
    }
  }
  const edits = diff(model, given, []);
  if (edits.length === 0) throw new QueryError(`set of ${model.name}: name at least one field.`);
  const bumps = edits.some((edit) => edit.slot.guarded);
  return bulk(writer, model, where, bumps ? 'update' : 'touch', { values: valueMap(edits) }, ({ entity }) =>
    sequence(
      new Cypher.With('*').set(addAll(entity, param('values'))),
      bumps ? bump(model, entity) : undefined,
    ),
  );
}

export function deleteWhere(writer: Writer, model: EntityModel, where: unknown): Promise<number> {
  return bulk(writer, model, where, 'delete', {}, ({ entity }) => {
    const rows = new Cypher.With('*');
    return model.ends ? rows.delete(entity) : rows.detachDelete(entity);
  });
}

async function bulk(
  writer: Writer,
  model: EntityModel,
  where: unknown,
  verb: 'update' | 'touch' | 'delete',
  params: Record<string, Wire>,
  write: (scope: Scope) => Cypher.Clause,
): Promise<number> {
  if (where === undefined)
    throw new QueryError(`A bulk write needs a \`where\`. To write every ${model.name}, pass \`where: {}\`.`);
  if (model.abstract && model.key.length === 0)
    throw new QueryError(`${model.name} has no key, so write its subclasses.`);
  const parser = writer.builder.filters.parser();
  const condition = conditionOf(model, { where }, parser);
  const tracked = verb === 'delete' ? [] : [...writer.tracker.byId(model).values()];
  const parts = {
    shape: `bulk ${verb} ${model.id} ${condition.shape}`,
    params: { ...parser.params.values, ...params, tracked: tracked.map((entry) => entry.locator) },
    summary: `${verb === 'delete' ? verb : 'update'} ${model.label}`,
    access: 'write',
  } as const;
  const [result] = await writer.rows(
    writer.builder.build(parts, () => {
      const scope = newScope(model);
      const locator = new Cypher.NamedVariable('locator');
      const count = new Cypher.NamedVariable('written');
      const known = new Cypher.NamedVariable('known');
      const ifTracked = when(
        Cypher.in(locator, param('tracked')),
        exactCell(writer.builder.lossy, model, locator),
      );
      return sequence(
        lockMatching(model, scope, condition),
        new Cypher.With('*', [memberCell(model, scope.entity), locator]),
        write(scope),
        new Cypher.With([Cypher.count('*'), count], [Cypher.collect(ifTracked), known]),
        returnRow(count, known),
      );
    }),
  );
  const written = new Set((settle(result![1]) as unknown[]).map(idOf));
  for (const entry of tracked)
    if (written.has(idOf(settle(entry.locator)))) writer.tracker.outdated.add(entry);
  return toNumber(result![0] as number);
}
