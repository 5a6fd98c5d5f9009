import { ValidationError } from '../errors/errors';
import { setOwn, Unfit } from '../values/codec';
import type { Stored } from '../values/stored';
import type { EntityModel, Slot } from './entity-model';

export function slotValue(model: EntityModel, slot: Slot, stored: Stored): unknown {
  if (stored === null || stored === undefined) return undefined;
  try {
    if (slot.kind === 'property') return slot.codec.decode(stored);
    if (slot.kind === 'labels') return [...(stored as string[])];
    const map = {};
    for (const [name, value] of stored as [string, Stored][]) {
      if (value !== null) setOwn(map, name.slice(slot.property.length), slot.codec.decode(value));
    }
    return map;
  } catch (error) {
    throw invalid(model, slot, error, true);
  }
}

/** Names the class and field in a codec's complaint. */
export function invalid(model: EntityModel, slot: Slot, error: unknown, stored = false): unknown {
  if (!(error instanceof Unfit)) return error;
  return new ValidationError(error.message, {
    className: model.name,
    field: slot.path.join('.'),
    stored,
    cause: error.cause,
  });
}
