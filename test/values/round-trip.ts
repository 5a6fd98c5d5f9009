// Run by time-zones.test.ts, once for each time zone, as a process of its own.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { connect } from 'optigraph';
import { server } from '../support/server';
import { Sample } from './model';

const string = fc.string({ unit: 'binary' });
const datetime = fc.oneof(
  fc.date({ noInvalidDate: true }),
  fc.date({ noInvalidDate: true, min: new Date('1900-01-01'), max: new Date('2100-01-01') }),
);
const date = fc.integer({ min: -1e6, max: 1e6 }).map((days) => new Date(days * 86_400_000));
const bigint = fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n });
const two = (max: number) => fc.nat(max).map((number) => String(number).padStart(2, '0'));
const time = fc
  .tuple(
    two(23),
    two(59),
    two(59),
    fc.constantFrom('', '.120', '.000001', '.123456789'),
    fc.constantFrom('', 'Z', '+05:45', '-03:30'),
  )
  .map(([hour, minute, second, fraction, offset]) => `${hour}:${minute}:${second}${fraction}${offset}`);
const upTo = (max: number) => fc.integer({ min: 1, max });
const duration = fc
  .tuple(
    upTo(999),
    upTo(11),
    upTo(999),
    upTo(999),
    upTo(59),
    upTo(59),
    fc.constantFrom('', '.5', '.000000001'),
    fc.constantFrom('', '-'),
  )
  .map(
    ([y, m, d, h, min, s, fraction, sign]) =>
      `P${sign}${y}Y${sign}${m}M${d}DT${sign}${h}H${sign}${min}M${sign}${s}${fraction}S`,
  );
const within = (max: number) => fc.double({ min: -max, max, noNaN: true });
const plain = { noNullPrototype: true };
const fraction = fc.double().filter((number) => !Number.isInteger(number));

const sample = fc.record({
  any: fc.oneof(
    ...[string, fc.boolean(), fc.maxSafeInteger(), fraction, datetime].flatMap(
      (one: fc.Arbitrary<unknown>) => [one, fc.array(one)],
    ),
    fc.uint8Array(),
  ),
  string,
  boolean: fc.boolean(),
  integer: fc.maxSafeInteger(),
  float: fc.double(),
  bigint,
  datetime,
  date,
  time,
  duration,
  point: fc.oneof(
    fc.record({ x: within(1e9), y: within(1e9), z: within(1e9) }, plain),
    fc.record({ longitude: within(180), latitude: within(90) }, plain),
  ),
  bytes: fc.uint8Array(),
  json: fc.json().map((text) => [JSON.parse(text)]),
  floats: fc.array(fc.double()),
  bigints: fc.array(bigint),
  dates: fc.array(date),
});

async function main() {
  const graph = await connect({ ...server, entities: [Sample] });
  // What earlier processes stored must read the same here.
  const days = (await graph.session().find(Sample, { where: { string: 'fixed' } })).map((one) => [
    one.date,
    one.datetime,
  ]);
  await graph.session().save(
    Object.assign(new Sample(), {
      string: 'fixed',
      date: new Date('2024-03-10'),
      datetime: new Date('2024-03-10T02:30:00Z'),
    }),
  );

  const roundTrips = fc.asyncProperty(sample, async (values) => {
    const { id } = await graph.session().save(Object.assign(new Sample(), values));
    const session = graph.session();
    const loaded = await session.loadOrFail(Sample, id);
    for (const [field, value] of Object.entries(values)) assert.deepEqual(loaded[field], value, field);
    await session.flush();
    assert.equal(loaded.version, 0, 'an untouched entity was written');
    // The guard compares every loaded value on the server, so this fails if one does not equal itself there.
    await session.save(Object.assign(loaded, { touch: 1 }));
  });
  await fc.assert(roundTrips, { seed: Number(process.argv[2]), numRuns: 100 });
  await graph.close();
  console.log(JSON.stringify({ offset: new Date('2024-01-01').getTimezoneOffset(), days }));
}

void main();
