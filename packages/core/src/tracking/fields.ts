import type { Class } from '../decorators/options';
import { type EntityModel, type Fields, SIDES, type Slot } from '../model/entity-model';
import { slotValue } from '../model/slot-values';
import { unfit } from '../values/codec';
import type { Stored } from '../values/stored';

const NEEDS_ARGUMENTS = new WeakSet<Class>();

/** Calls the constructor without arguments, so that unmapped fields get their initialisers; skips one that throws. */
export function instantiate(type: Class): Fields {
  if (!NEEDS_ARGUMENTS.has(type)) {
    try {
      return new (type as new () => Fields)();
    } catch {
      NEEDS_ARGUMENTS.add(type);
    }
  }
  return Object.create(type.prototype as object) as Fields;
}

/** An entity that holds exactly what the snapshot holds, whatever its initialisers say. */
export function materialise(model: EntityModel, stored: readonly Stored[]): Fields {
  const entity = instantiate(model.type);
  for (const slot of model.slots) {
    const { field, path, index } = slot;
    if (path.length === 1) entity[field] = slotValue(model, slot, stored[index]);
    else if (model.fields.get(field)![0] === slot)
      entity[field] = fieldValue(model, model.fields.get(field)!, stored);
  }
  for (const { field } of model.relationships) if (entity[field] !== undefined) entity[field] = undefined;
  if (model.ends) for (const side of SIDES) entity[model.ends[side].field] = undefined;
  return entity;
}

/** Decodes one field from a snapshot. An embedded value without any property is `undefined`. */
export function fieldValue(
  model: EntityModel,
  slots: readonly Slot[],
  stored: readonly Stored[],
  depth = 0,
): unknown {
  const first = slots[0]!;
  if (first.path.length === depth + 1) return slotValue(model, first, stored[first.index]);
  const present = (slot: Slot): boolean =>
    stored[slot.index] != null && (slot.kind === 'property' || (stored[slot.index] as unknown[]).length > 0);
  if (!slots.some(present)) return undefined;
  const value = instantiate(first.holders[depth]!);
  for (const field of new Set(slots.map((slot) => slot.path[depth + 1]!))) {
    value[field] = fieldValue(
      model,
      slots.filter((slot) => slot.path[depth + 1] === field),
      stored,
      depth + 1,
    );
  }
  return value;
}

/** What the object holds for a slot. */
export function heldValue(entity: Fields, slot: Slot): unknown {
  let value = entity[slot.field];
  for (let i = 1; i < slot.path.length && value !== null && value !== undefined; i++) {
    if (typeof value !== 'object' || Array.isArray(value))
      throw unfit(`a ${slot.holders[i - 1]!.name} around it`, value);
    value = (value as Fields)[slot.path[i]!];
  }
  return value;
}
