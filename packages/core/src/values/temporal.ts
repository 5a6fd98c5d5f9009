import { types } from 'node:util';
import neo4j, { type Date as Day, type LocalTime } from 'neo4j-driver';
import { type Codec, unfit, Unfit, unfitStored } from './codec';
import { epochMillis, Instant, toNumber, utcDateTime, utcMidnight } from './stored';

const DAY = 86_400_000;

function validDate(value: unknown): Date {
  if (!types.isDate(value)) throw unfit('a Date', value);
  if (Number.isNaN(value.getTime())) throw new Unfit('the date is invalid.');
  return value;
}

function dateAt(millis: number): Date {
  const value = new Date(millis);
  if (Number.isNaN(value.getTime())) throw new Unfit('the stored date is outside the range of a Date.');
  return value;
}

export const datetime: Codec = {
  encode: (value) => utcDateTime(validDate(value)),
  decode(stored) {
    if (stored instanceof Instant) return new Date(stored.millis);
    if (!neo4j.isDateTime(stored)) throw unfitStored('a zoned date-time', stored);
    return dateAt(epochMillis(stored));
  },
};

/** A calendar day, held as a `Date` at midnight UTC so that it is the same day in every process. */
export const date: Codec = {
  encode(value) {
    const day = validDate(value);
    if (day.getTime() % DAY !== 0) {
      throw new Unfit(
        "a 'date' is a Date at midnight UTC, such as new Date('2024-02-29'); this one has a time.",
      );
    }
    return new neo4j.types.Date(day.getUTCFullYear(), day.getUTCMonth() + 1, day.getUTCDate());
  },
  decode(stored) {
    if (!neo4j.isDate(stored)) throw unfitStored('a date', stored);
    return dateAt(utcMidnight(toNumber(stored.year), toNumber(stored.month), toNumber(stored.day)));
  },
};

const TIME =
  /^([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)?(Z|[+-](?:0\d|1[0-7]):[0-5]\d|[+-]18:00)?$/;

/** A time of day as ISO text: LOCAL TIME without an offset, ZONED TIME with one. */
export const time: Codec = {
  encode(value) {
    const match = typeof value === 'string' ? TIME.exec(value) : null;
    if (!match) throw unfit("a time such as '09:30:00' or '09:30:00+01:00'", value);
    const [, hour, minute, second = 0, fraction = '', offset] = match;
    const clock = [Number(hour), Number(minute), Number(second), Number(fraction.padEnd(9, '0'))] as const;
    return offset === undefined
      ? new neo4j.types.LocalTime(...clock)
      : new neo4j.types.Time(...clock, offsetSeconds(offset));
  },
  decode(stored) {
    if (!neo4j.isLocalTime(stored) && !neo4j.isTime(stored)) throw unfitStored('a time', stored);
    return withShortFraction(stored.toString());
  },
};

function withShortFraction(text: string): string {
  return text.replace(/(\.(?:\d{3})+?)(?:000)+(?!\d)/, '$1');
}

const DAY_TEXT = /^(\d{4}|[+-]\d{4,9})-(\d\d)-(\d\d)$/;

/** A day as ISO text, to a DATE. */
export function isoDay(text: unknown): Day<number> {
  const match = DAY_TEXT.exec(text as string);
  if (!match) throw unfit("a day such as '2024-02-29'", text);
  const [year, month, day] = match.slice(1).map(Number) as [number, number, number];
  // The calendar repeats every 400 years.
  if (new Date(Date.UTC(2000 + (year % 400), month - 1, day)).getUTCMonth() + 1 !== month)
    throw new Unfit('the date is not in the calendar.');
  return new neo4j.types.Date(year, month, day);
}

/** A date and time without a zone, as ISO text. */
export const localdatetime: Codec = {
  encode(value) {
    const [day = '', clock = '', rest] = typeof value === 'string' ? value.split('T') : [];
    if (!DAY_TEXT.test(day) || rest !== undefined || !TIME.test(clock) || /[Z+-]/.test(clock))
      throw unfit("a date and time without an offset, such as '2024-02-29T09:30:00'", value);
    const date = isoDay(day);
    const { hour, minute, second, nanosecond } = time.encode(clock) as LocalTime<number>;
    return new neo4j.types.LocalDateTime(date.year, date.month, date.day, hour, minute, second, nanosecond);
  },
  decode(stored) {
    if (!neo4j.isLocalDateTime(stored)) throw unfitStored('a local date-time', stored);
    return withShortFraction(stored.toString());
  },
};

function offsetSeconds(offset: string): number {
  const digits = offset.slice(1).replace(':', '').padEnd(4, '0');
  const seconds = Number(digits.slice(0, 2)) * 3600 + Number(digits.slice(2)) * 60;
  return offset.startsWith('-') ? -seconds : seconds;
}

const DURATION =
  /^P(?!$)(?:(-?\d{1,8})Y)?(?:(-?\d{1,9})M)?(?:(-?\d{1,9})W)?(?:(-?\d{1,10})D)?(?:T(?!$)(?:(-?\d{1,12})H)?(?:(-?\d{1,13})M)?(?:(-?\d{1,15})(?:\.(\d{1,9}))?S)?)?$/;
const SECOND = 1_000_000_000n;

/** A duration as ISO text. Months, days and seconds stay apart, as they do on the server. */
export const duration: Codec = {
  encode(value) {
    const match = typeof value === 'string' ? DURATION.exec(value) : null;
    if (!match) throw unfit("an ISO duration such as 'P1Y2M3DT4H5M6.5S'", value);
    const part = (group: number): bigint => BigInt(match[group] ?? 0);
    const fraction = BigInt((match[8] ?? '').padEnd(9, '0')) * (match[7]?.startsWith('-') ? -1n : 1n);
    const nanos = (part(5) * 3600n + part(6) * 60n + part(7)) * SECOND + fraction;
    const rest = ((nanos % SECOND) + SECOND) % SECOND;
    return new neo4j.types.Duration(
      Number(part(1) * 12n + part(2)),
      Number(part(3) * 7n + part(4)),
      Number((nanos - rest) / SECOND),
      Number(rest),
    );
  },
  decode(stored) {
    if (!neo4j.isDuration(stored)) throw unfitStored('a duration', stored);
    const exact = (whole: { toString(): string }): bigint => BigInt(whole.toString());
    const unit = (count: bigint, letter: string): string => (count === 0n ? '' : `${count}${letter}`);
    const months = exact(stored.months);
    const nanos = exact(stored.seconds) * SECOND + exact(stored.nanoseconds);
    const calendar = unit(months / 12n, 'Y') + unit(months % 12n, 'M') + unit(exact(stored.days), 'D');
    const minutes = nanos / (60n * SECOND);
    const clock = unit(minutes / 60n, 'H') + unit(minutes % 60n, 'M') + secondsText(nanos % (60n * SECOND));
    return calendar || clock ? `P${calendar}${clock && `T${clock}`}` : 'PT0S';
  },
};

function secondsText(nanos: bigint): string {
  if (nanos === 0n) return '';
  if (nanos < 0n) return `-${secondsText(-nanos)}`;
  const fraction = `.${(nanos % SECOND).toString().padStart(9, '0')}`.replace(/\.?0+$/, '');
  return `${nanos / SECOND}${fraction}S`;
}

const ISO_INSTANT =
  /^(\d{4}|[+-]\d{6})-(\d\d)-(\d\d)(?:[T ]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:[.,](\d+))?)?(Z|[+-](?:[01]\d|2[0-3])(?::?[0-5]\d)?)(?:\[[\w/+-]+\])?)?$/i;

/** Reads an ISO date-time with an offset, or a bare day as midnight UTC. Refuses what `new Date` would guess. */
export function parseIsoDate(text: string): Date {
  const match = ISO_INSTANT.exec(text);
  if (!match) {
    throw new Unfit(
      "the date is ambiguous or malformed; write ISO 8601 with an offset, as in '2024-02-29T09:30:00Z'.",
    );
  }
  const [, year, month, day, hour = 0, minute = 0, second = 0, fraction = '', offset = 'Z'] = match;
  const midnight = new Date(utcMidnight(Number(year), Number(month), Number(day)));
  if (midnight.getUTCMonth() + 1 !== Number(month)) throw new Unfit('the date is not in the calendar.');
  const seconds = Number(hour) * 3600 + Number(minute) * 60 + Number(second) - offsetSeconds(offset);
  return validDate(
    new Date(midnight.getTime() + seconds * 1000 + Number(fraction.padEnd(3, '0').slice(0, 3))),
  );
}
