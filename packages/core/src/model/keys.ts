import { QueryError, ValidationError } from '../errors/errors';
import { isPlainObject, kindOf, Unfit, unfit } from '../values/codec';
import { settle, type Stored, type Wire } from '../values/stored';
import type { EntityModel, Fields, Slot } from './entity-model';
import { invalid, slotValue } from './slot-values';

/** Encodes a key that a caller gave as one cell: a value, or for a composite key an object with its fields. */
export function encodeKey(model: EntityModel, key: unknown): Wire {
  const [first, second] = model.key;
  if (!first) throw new QueryError(`${model.name} has no key.`);
  if (!second) return encodeKeyPart(model, first, key);
  const fields = model.key.map((slot) => slot.field);
  if (
    typeof key !== 'object' ||
    key === null ||
    (isPlainObject(key) && Object.keys(key).some((name) => !fields.includes(name)))
  ) {
    throw new ValidationError(
      `its key is { ${fields.join(', ')} }, but got ${kindOf(key)} of another form.`,
      { className: model.name },
    );
  }
  return model.key.map((slot) => encodeKeyPart(model, slot, (key as Fields)[slot.field]));
}

/** Encodes the key that an object holds. */
export function encodeKeyOf(model: EntityModel, entity: Fields): Wire {
  const parts = model.key.map((slot) => {
    try {
      return [slot.field, entity[slot.field]] as const;
    } catch (cause) {
      throw invalid(model, slot, new Unfit('its getter threw; see the cause.', { cause }));
    }
  });
  return encodeKey(model, parts.length === 1 ? parts[0]![1] : Object.fromEntries(parts));
}

export function encodeKeyPart(model: EntityModel, slot: Slot, value: unknown): Wire {
  try {
    if (value === undefined || value === null) throw new Unfit('the key is missing.');
    if (!slot.converted && !slot.type && isPlainObject(value))
      throw unfit('a single value as the key', value);
    const wire = slot.codec.encode(value);
    if (wire === null || Array.isArray(wire) || Number.isNaN(wire))
      throw unfit('a single value as the key', value);
    return wire;
  } catch (error) {
    throw invalid(model, slot, error);
  }
}

/** The key as callers write it. */
export function decodeKey(model: EntityModel, cell: Wire): unknown {
  const stored = snapshotOfKey(model, cell);
  const parts = model.key.map((slot) => [slot.field, slotValue(model, slot, stored[slot.index])] as const);
  return parts.length > 1 ? Object.fromEntries(parts) : parts[0]?.[1];
}

/** A snapshot in which only the key is loaded. */
export function snapshotOfKey(model: EntityModel, cell: Wire): Stored[] {
  const stored = model.slots.map((): Stored => undefined);
  const key = settle(cell);
  model.key.forEach(
    (slot, i) => (stored[slot.index] = model.key.length === 1 ? key : (key as Stored[] | null)?.[i]),
  );
  return stored;
}
