import neo4j from 'neo4j-driver';

/** The driver's form of a VECTOR value, which Neo4j has from 2025.10 on. */
interface NativeVector {
  asTypedArray(): ArrayLike<number | bigint>;
}

/** Driver 5 has no such type. */
const { isVector } = neo4j as { isVector?: (value: unknown) => boolean };

export function isNativeVector(value: unknown): value is NativeVector {
  return typeof value === 'object' && value !== null && isVector?.(value) === true;
}

/** A native vector as a list of numbers, and anything else as it is. */
export function vectorAsList(value: unknown): unknown {
  return isNativeVector(value) ? Array.from(value.asTypedArray(), Number) : value;
}
