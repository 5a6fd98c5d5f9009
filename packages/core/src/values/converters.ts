import { type Converter, unfitStored } from './codec';
import { scalars } from './scalars';
import { parseIsoDate } from './temporal';

/** Stores a `Date` as an ISO 8601 string in UTC, as Neo4j-OGM does by default. Reads any offset. */
export const isoDateConverter: Converter<Date, string> = {
  toGraph(value) {
    scalars.datetime.encode(value);
    return value.toISOString();
  },
  fromGraph: (stored) => parseIsoDate(scalars.string.decode(stored) as string),
};

/** Stores a `Date` as milliseconds since 1970, as Neo4j-OGM's `@DateLong` does. */
export const epochMillisConverter: Converter<Date, number> = {
  toGraph(value) {
    scalars.datetime.encode(value);
    return value.getTime();
  },
  fromGraph(stored) {
    const value = new Date(scalars.integer.decode(stored) as number);
    if (Number.isNaN(value.getTime())) throw unfitStored('milliseconds within the range of a Date', stored);
    return value;
  },
};
