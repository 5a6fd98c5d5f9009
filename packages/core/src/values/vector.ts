import { type Codec, Unfit } from './codec';
import { vectorAsList } from './native-vector';
import { settle, type Stored } from './stored';

/** Why a vector index would leave this stored value out, if it would. */
export function vectorProblem(value: Stored, dimensions: number): string | undefined {
  const stored = vectorAsList(value);
  if (!Array.isArray(stored) || !stored.every(Number.isFinite))
    return 'a vector must be a list of finite numbers.';
  return stored.length === dimensions
    ? undefined
    : `the vector has ${stored.length} dimensions, but the index has ${dimensions}.`;
}

/** Refuses to write what no search would find. What is stored already still loads. */
export function vectorCodec(inner: Codec, dimensions: number, converted: boolean): Codec {
  // A converter's objects are compared by encoding them, which must not make their entity impossible to save.
  const loadedUnfit = new WeakSet<object>();
  return {
    encode(value) {
      const wire = inner.encode(value);
      const problem = wire === null ? undefined : vectorProblem(settle(wire), dimensions);
      if (problem && !loadedUnfit.has(value as object)) throw new Unfit(problem);
      return wire;
    },
    decode(stored) {
      const value = inner.decode(stored);
      if (converted && typeof value === 'object' && value && vectorProblem(stored, dimensions))
        loadedUnfit.add(value);
      return value;
    },
  };
}
