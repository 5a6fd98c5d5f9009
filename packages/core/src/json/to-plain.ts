import { types } from 'node:util';
import { instanceToPlain } from 'class-transformer';
import { ValidationError } from '../errors/errors';
import type { Fields } from '../model/entity-model';
import { isPlainObject, kindOf, setOwn } from '../values/codec';
import { type JsonField, jsonFields } from './json-model';

/** What `toPlain` and `fromPlain` pass on to class-transformer. */
export interface JsonOptions {
  /** The groups of `@Expose` to use. */
  readonly groups?: string[];
  /** The version that `@Expose`'s `since` and `until` are compared with. */
  readonly version?: number;
}

/** Stands in for a value that we copy ourselves, to learn whether class-transformer lets it through. */
const PLACEHOLDER = '\0optigraph';

/**
 * Copies entities into plain objects for `JSON.stringify`, honouring class-transformer's decorators.
 * An entity's relationships appear where it is first met, breadth first; elsewhere it appears without them,
 * so cycles end and the result grows with nodes plus links. Bytes become base64, and a `bigint` its digits.
 */
export function toPlain(entities: readonly object[], options?: JsonOptions): Record<string, unknown>[];
/** Copies one entity into a plain object. */
export function toPlain(entity: object, options?: JsonOptions): Record<string, unknown>;
export function toPlain(given: object, { groups, version }: JsonOptions = {}): object {
  const seen = new Set<object>();
  const queue: [entity: Fields, plain: Fields, withLinks: boolean][] = [];
  const enqueue = (entity: unknown, shared = true): unknown => {
    if (typeof entity !== 'object' || entity === null || isPlainObject(entity)) return copy(entity);
    const plain = {};
    queue.push([entity as Fields, plain, !shared || !seen.has(entity)]);
    seen.add(entity);
    return plain;
  };
  if (typeof given !== 'object' || (given as unknown) === null)
    throw new ValidationError(`Expected an entity, but got ${kindOf(given)}.`);
  const result = Array.isArray(given) ? given.map((entity) => enqueue(entity, false)) : enqueue(given);

  for (const [entity, plain, withLinks] of queue) {
    const ours = jsonFields(entity.constructor).filter(
      ({ customOut, kind }) => !customOut || (kind === 'link' && !withLinks),
    );
    const view = withPlaceholders(entity, ours, withLinks);
    for (const [name, value] of Object.entries(
      instanceToPlain(view, { groups, version, enableCircularCheck: true }),
    )) {
      const field = value === PLACEHOLDER ? ours.find(({ source }) => source === name) : undefined;
      const held = field ? entity[field.name] : (value as unknown);
      if (held === undefined) continue;
      if (!field) plain[name] = held;
      else if (field.kind === 'value') plain[name] = copy(held);
      else
        plain[name] = Array.isArray(held)
          ? held.map((member) => enqueue(member))
          : enqueue(held, field.kind !== 'embedded');
    }
  }
  return result as object;
}

/** class-transformer recurses, and would overflow on a long chain; so it sees one entity at a time. */
function withPlaceholders(entity: Fields, fields: readonly JsonField[], withLinks: boolean): object {
  return new Proxy(Object.create(Object.getPrototypeOf(entity) as object) as object, {
    ownKeys: () => [...new Set([...Object.keys(entity), ...fields.map(({ name }) => name)])],
    getOwnPropertyDescriptor: () => ({ enumerable: true, configurable: true }),
    get(_, name: string) {
      const field = fields.find((one) => one.name === name);
      if (field) return field.kind === 'link' && !withLinks ? undefined : placeholderFor(field, entity[name]);
      const value = entity[name];
      return typeof value === 'function' && name !== 'constructor'
        ? (value as () => unknown).bind(entity)
        : value;
    },
  });
}

/** With `@Type`, class-transformer would coerce the placeholder; a plain value is then left to it. */
function placeholderFor({ kind, typed }: JsonField, value: unknown): unknown {
  return value === undefined || value === null || (kind === 'value' && typed) ? value : PLACEHOLDER;
}

function copy(value: unknown): unknown {
  if (typeof value === 'bigint') return value.toString();
  if (typeof value !== 'object' || value === null) return value;
  if (types.isDate(value)) return new Date(value.getTime());
  if (types.isUint8Array(value)) return Buffer.from(value).toString('base64');
  if (Array.isArray(value)) return value.map(copy);
  if (!isPlainObject(value)) return value;
  const plain = {};
  for (const [name, item] of Object.entries(value)) setOwn(plain, name, copy(item));
  return plain;
}
