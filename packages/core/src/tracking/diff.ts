import { isDeepStrictEqual, types } from 'node:util';
import { inOrder } from '../cypher/layout';
import { showKey } from '../errors/errors';
import { type EntityModel, type Fields, owns, type Slot } from '../model/entity-model';
import { nameProblem } from '../model/names';
import { invalid } from '../model/slot-values';
import { isPlainObject, Unfit, unfit } from '../values/codec';
import { Instant, sameStored, settle, type Stored, type Wire } from '../values/stored';
import { heldValue } from './fields';

/** A slot's new value. */
export interface Edit {
  readonly slot: Slot;
  /** A property's value or `null`; a map's `[name, value or null]` pairs; or `[added, removed]` labels. */
  readonly wire: Wire;
  /** The snapshot after the edit; `undefined` where it adds to something that was not loaded. */
  readonly stored: Stored;
}

/**
 * What the object holds that differs from the snapshot. A slot that was not loaded counts once its field is defined.
 * Versions and audit times belong to the server and are left out, as is a generated key that the object has yet to get.
 */
export function diff(
  model: EntityModel,
  entity: Fields,
  snapshot: readonly Stored[],
  awaitsKey = false,
): Edit[] {
  const edits: Edit[] = [];
  for (const slot of model.slots) {
    if (slot.role !== 'data' && (slot.role !== 'key' || awaitsKey)) continue;
    const base = snapshot[slot.index];
    if (base === undefined && entity[slot.field] === undefined) continue;
    try {
      const edit = DIFFS[slot.kind](slot, heldValue(entity, slot), base);
      if (!edit) continue;
      if (slot.role === 'key')
        throw new Unfit('the key of a stored entity cannot change; delete it and create another.');
      edits.push(edit);
    } catch (error) {
      throw invalid(model, slot, error);
    }
  }
  if (edits.length > 0)
    assertRequired(model, entity, (field) => edits.some((edit) => edit.slot.field === field));
  return edits;
}

/** Refuses an object that lacks a required value in one of these fields. */
export function assertRequired(
  model: EntityModel,
  entity: Fields,
  inField: (field: string) => boolean,
): void {
  for (const slot of model.slots) {
    if (!slot.required || slot.role !== 'data' || !inField(slot.field)) continue;
    // A field of an embedded value is required only where that value is present.
    const holder = slot.path
      .slice(0, -1)
      .reduce<Fields | undefined>((value, field) => value?.[field] as Fields, entity);
    if (holder != null && holder[slot.path.at(-1)!] == null)
      throw invalid(model, slot, new Unfit('a value is required.'));
  }
}

function diffProperty(slot: Slot, value: unknown, base: Stored): Edit | undefined {
  if (value === null || value === undefined)
    return base === null ? undefined : { slot, wire: null, stored: null };
  if (base !== null && base !== undefined && isUntouched(slot, value, base)) return undefined;
  const wire = slot.codec.encode(value);
  const stored = settle(wire);
  return sameStored(stored, base) ? undefined : { slot, wire, stored };
}

/** Compares on the JavaScript side, since decoding can drop what the graph knows, such as nanoseconds. */
function isUntouched({ codec, converted, type }: Slot, value: unknown, base: Stored): boolean {
  if (!converted) {
    if (value === base && type !== 'json') return true;
    if (base instanceof Instant) return types.isDate(value) && value.getTime() === base.millis;
  }
  const loaded = codec.decode(base);
  if (typeof loaded !== 'object' || loaded === null) return Object.is(value, loaded);
  // A converter's objects may keep their state in private fields, which no deep comparison sees.
  return converted
    ? sameStored(settle(codec.encode(value)), settle(codec.encode(loaded)))
    : isDeepStrictEqual(value, loaded);
}

function diffMap(slot: Slot, value: unknown, base: Stored): Edit | undefined {
  if (value !== null && value !== undefined && !isPlainObject(value)) throw unfit('a plain object', value);
  const before = new Map(base as [string, Stored][] | undefined);
  const after: [string, Stored][] = [];
  const wire: [string, Wire][] = [];
  for (const [key, item] of Object.entries(value ?? {})) {
    const name = slot.property + key;
    const problem = owns(slot, name) ? nameProblem(name) : 'belongs to another field';
    if (problem) throw new Unfit(`the entry ${showKey(key)} ${problem}.`);
    const was = before.get(name) ?? (base === undefined && item !== undefined ? undefined : null);
    before.delete(name);
    let edit: Edit | undefined;
    try {
      edit = diffProperty(slot, item, was);
    } catch (error) {
      throw error instanceof Unfit ? new Unfit(`in the entry ${showKey(key)}, ${error.message}`) : error;
    }
    if (edit) wire.push([name, edit.wire]);
    const now = edit ? edit.stored : was;
    if (now !== null) after.push([name, now]);
  }
  for (const name of before.keys()) wire.push([name, null]);
  return wire.length === 0
    ? undefined
    : { slot, wire, stored: base === undefined ? undefined : inOrder(slot, after) };
}

function diffLabels(slot: Slot, value: unknown, base: Stored): Edit | undefined {
  if (value !== null && value !== undefined && !Array.isArray(value))
    throw unfit('an array of labels', value);
  const before = new Set(base as string[] | undefined);
  const after = new Set((value ?? []) as string[]);
  const added = [...after].filter((label) => !before.has(label));
  const removed = [...before].filter((label) => !after.has(label));
  for (const label of added) {
    const problem = slot.reserved.names.includes(label) ? 'belongs to a class' : nameProblem(label);
    if (problem) throw new Unfit(`the label ${showKey(label)} ${problem}.`);
  }
  if (added.length + removed.length === 0) return undefined;
  return { slot, wire: [added, removed], stored: base === undefined ? undefined : inOrder(slot, [...after]) };
}

const DIFFS = { property: diffProperty, map: diffMap, labels: diffLabels };
