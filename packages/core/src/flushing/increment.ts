import Cypher from '@neo4j/cypher-builder';
import { and, keyIs } from '../cypher/conditions';
import { exact, list, literal, param, returnRow, sequence, when } from '../cypher/expressions';
import { Layout } from '../cypher/layout';
import { newScope } from '../cypher/patterns';
import { NotFoundError, ValidationError } from '../errors/errors';
import type { EntityModel, Slot } from '../model/entity-model';
import { encodeKey } from '../model/keys';
import { invalid, slotValue } from '../model/slot-values';
import { unknownField } from '../query/input';
import { bump } from '../statements/write/stamps';
import { idOf } from '../tracking/entry';
import { Journal } from '../tracking/journal';
import { Unfit, unfit } from '../values/codec';
import { sameStored, settle, type Stored, type Wire } from '../values/stored';
import { stamp } from './apply';
import { lockMatching } from './bulk';
import type { Writer } from './writer';

const NUMERIC: readonly unknown[] = [undefined, 'integer', 'float', 'bigint'];

/** Adds to a number under the lock, without loading. An absent property counts as zero. */
export async function increment(
  writer: Writer,
  model: EntityModel,
  key: unknown,
  field: string,
  by: number | bigint,
): Promise<unknown> {
  const slot = model.fields.get(field)?.[0];
  if (!slot) throw unknownField(model, field);
  const cell = encodeKey(model, key);
  const parser = writer.builder.filters.parser();
  const where = and([keyIs(model, parser.params.add(cell)), parser.visible(model)]);
  const params = { ...parser.params.values, by: encodeStep(model, slot, by) };
  const layout = Layout.of(model);
  const parts = {
    shape: `increment ${model.id} ${slot.index} ${where.shape}`,
    params,
    summary: `increment ${model.label}`,
    access: 'write',
  } as const;

  const [row] = await writer.rows(
    writer.builder.build(parts, () => {
      const scope = newScope(model);
      const { entity } = scope;
      const [before, old, target] = [
        new Cypher.NamedVariable('before'),
        new Cypher.NamedVariable('old'),
        new Cypher.NamedNode('target'),
      ];
      const sum = Cypher.plus(old, param('by'));
      const isNumber = Cypher.isType(
        old,
        slot.type === 'integer' || slot.type === 'bigint'
          ? Cypher.TYPE.INTEGER
          : [Cypher.TYPE.INTEGER, Cypher.TYPE.FLOAT],
      );
      const fits =
        slot.type === 'bigint' || slot.type === 'float'
          ? Cypher.true
          : Cypher.lte(Cypher.abs(sum), literal(Number.MAX_SAFE_INTEGER));
      return sequence(
        lockMatching(model, scope, where),
        new Cypher.With(
          '*',
          [list(...layout.cells(entity, writer.builder.lossy)), before],
          [Cypher.coalesce(entity.property(slot.property), literal(0)), old],
        ),
        new Cypher.With('*', [when(isNumber, when(fits, entity)), target]).set([
          target.property(slot.property),
          sum,
        ]),
        slot.guarded ? bump(model, target) : undefined,
        returnRow(
          writer.builder.lossy ? exact(target.property(slot.property)) : target.property(slot.property),
          before,
          list(...layout.cells(entity, writer.builder.lossy)),
        ),
      );
    }),
  );
  if (!row) throw new NotFoundError(model.name, key);
  const [value, before, after] = row as [Wire, Wire[], Wire[]];
  if (value === null) {
    throw new ValidationError(
      'the stored value is not a number of this type, or the sum is too large for one.',
      { className: model.name, field, stored: true },
    );
  }
  writer.scope?.assertActive();
  const variant = layout.classOf(before);
  follow(
    writer,
    variant,
    idOf(settle(cell)),
    field,
    layout.stored(variant, before),
    layout.stored(variant, after),
  );
  return slotValue(model, slot, settle(value));
}

function encodeStep(model: EntityModel, slot: Slot, by: number | bigint): Wire {
  try {
    if (
      slot.kind !== 'property' ||
      slot.role !== 'data' ||
      slot.path.length > 1 ||
      slot.converted ||
      !NUMERIC.includes(slot.type)
    ) {
      throw new Unfit('only a plain numeric field can be incremented.');
    }
    if (typeof by !== 'bigint' && !Number.isFinite(by)) throw unfit('a finite number to add', by);
    return slot.codec.encode(slot.type === 'bigint' && Number.isSafeInteger(by) ? BigInt(by) : by);
  } catch (error) {
    throw invalid(model, slot, error);
  }
}

/** A tracked entity that was up to date stays so. Any other keeps its old version, and so cannot overwrite the sum. */
function follow(
  writer: Writer,
  model: EntityModel,
  id: string | number,
  field: string,
  before: Stored[],
  after: Stored[],
): void {
  const entry = writer.tracker.byId(model).get(id);
  if (entry?.model !== model || entry.state === 'reference') return;
  const moved = model.slots.filter(
    (slot) => slot.field === field || (slot.role !== 'key' && slot.role !== 'data'),
  );
  const loaded = moved.filter((slot) => entry.stored[slot.index] !== undefined);
  const isCurrent = (slot: Slot): boolean => sameStored(entry.stored[slot.index], before[slot.index]);
  const isEdited = (slot: Slot): boolean =>
    (slot.field === field || slot.role === 'version') &&
    (entry.entity[slot.field] ?? undefined) !== slotValue(model, slot, entry.stored[slot.index]);
  if (!loaded.every(isCurrent) || moved.some(isEdited)) return void writer.tracker.outdated.add(entry);
  for (const slot of loaded) stamp(entry, slot, after[slot.index], writer.scope?.journal ?? Journal.none);
}
