import { types } from 'node:util';
import neo4j from 'neo4j-driver';
import { type Codec, type ScalarType, unfit, Unfit, unfitStored } from './codec';
import { json } from './json';
import { toNumber } from './stored';
import { date, datetime, duration, localdatetime, time } from './temporal';

/** What a `'point'` field holds: Cartesian or WGS-84 coordinates. */
export type Point =
  { x: number; y: number; z?: number } | { longitude: number; latitude: number; height?: number };

export function isWellFormed(text: string): boolean {
  return (text as string & { isWellFormed(): boolean }).isWellFormed();
}

function primitive(type: 'string' | 'boolean' | 'number'): Codec {
  return {
    encode(value) {
      if (typeof value !== type) throw unfit(`a ${type}`, value);
      if (typeof value === 'string' && !isWellFormed(value)) {
        throw new Unfit('the string holds a lone surrogate, which UTF-8 cannot store.');
      }
      return value;
    },
    decode(stored) {
      if (typeof stored !== type) throw unfitStored(`a ${type}`, stored);
      return stored;
    },
  };
}

const integer: Codec = {
  encode(value) {
    if (Number.isSafeInteger(value)) return neo4j.int(value as number);
    if (!Number.isInteger(value)) throw unfit('a whole number', value);
    throw new Unfit(
      "the integer is too large for a number to hold exactly; declare type 'bigint' or 'float'.",
    );
  },
  decode(stored) {
    if (Number.isSafeInteger(stored)) return stored;
    if (typeof stored !== 'bigint') throw unfitStored('an integer', stored);
    throw new Unfit("the stored integer is too large for a number; declare type 'bigint'.");
  },
};

const bigint: Codec = {
  encode(value) {
    if (typeof value !== 'bigint') throw unfit('a bigint', value);
    if (BigInt.asIntN(64, value) !== value) throw new Unfit('the bigint does not fit in 64 bits.');
    return value;
  },
  decode(stored) {
    if (typeof stored !== 'bigint' && !Number.isSafeInteger(stored)) throw unfitStored('an integer', stored);
    return BigInt(stored as bigint | number);
  },
};

const bytes: Codec = {
  encode(value) {
    if (!types.isUint8Array(value)) throw unfit('a Uint8Array', value);
    return new Int8Array(value);
  },
  decode(stored) {
    if (!types.isInt8Array(stored)) throw unfitStored('bytes', stored);
    return new Uint8Array(stored);
  },
};

const AXES = new Map([
  [7203, ['x', 'y']],
  [9157, ['x', 'y', 'z']],
  [4326, ['longitude', 'latitude']],
  [4979, ['longitude', 'latitude', 'height']],
]);

const point: Codec = {
  encode(value) {
    const given = (typeof value === 'object' ? value : {}) as Record<string, number | undefined>;
    const count = Object.values(given).filter((coordinate) => coordinate !== undefined).length;
    for (const [srid, axes] of AXES) {
      if (axes.length !== count || !axes.every((axis) => Number.isFinite(given[axis]))) continue;
      if (Math.abs(given.latitude ?? 0) > 90 || Math.abs(given.longitude ?? 0) > 180) {
        throw new Unfit('the latitude must be within ±90 and the longitude within ±180.');
      }
      const [x, y, z] = axes.map((axis) => given[axis]) as [number, number, number?];
      return new neo4j.types.Point(srid, x, y, z);
    }
    throw unfit('finite { x, y, z? } or { longitude, latitude, height? }', value);
  },
  decode(stored) {
    if (!neo4j.isPoint(stored)) throw unfitStored('a point', stored);
    const coordinates = [stored.x, stored.y, stored.z];
    return Object.fromEntries(AXES.get(toNumber(stored.srid))!.map((axis, i) => [axis, coordinates[i]]));
  },
};

export const scalars: Readonly<Record<ScalarType, Codec>> = {
  string: primitive('string'),
  boolean: primitive('boolean'),
  float: primitive('number'),
  integer,
  bigint,
  datetime,
  localdatetime,
  date,
  time,
  duration,
  point,
  bytes,
  json,
};
