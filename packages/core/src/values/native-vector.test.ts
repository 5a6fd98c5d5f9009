// Community servers cannot store a VECTOR, so these start from the value that the driver would hand over.
import neo4j from 'neo4j-driver';
import { fieldCodec } from './field-codec';
import { settle } from './stored';
import { vectorProblem } from './vector';

const typed = {
  toGraph: (value: Float64Array) => [...value],
  fromGraph: (list: number[]) => Float64Array.from(list),
};

describe.each([Float32Array.of(1, 2), Int8Array.of(1, 2), BigInt64Array.of(1n, 2n)])(
  'a native vector of %o',
  (numbers) => {
    const stored = settle(neo4j.vector(numbers));

    it('loads as a list, with or without a declared type', () => {
      expect(fieldCodec(['float'], undefined, {}).decode(stored)).toEqual([1, 2]);
      expect(fieldCodec(undefined, undefined, {}).decode(stored)).toEqual([1, 2]);
    });

    it('reaches a converter as a list', () => {
      expect(fieldCodec(undefined, typed, {}).decode(stored)).toEqual(Float64Array.of(1, 2));
    });

    it('fits an index of its dimensions only', () => {
      expect([vectorProblem(stored, 2), vectorProblem(stored, 3)]).toEqual([
        undefined,
        expect.stringContaining('2 dimensions'),
      ]);
    });
  },
);
