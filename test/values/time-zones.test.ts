import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { times, useDatabase } from '../support/database';
import { Sample } from './model';

const db = useDatabase([Sample]);

it('every value type makes a round trip, and a date is the same one, in processes of different time zones', async () => {
  const zones = [
    ['Pacific/Kiritimati', -840],
    ['America/Los_Angeles', 480],
    ['Asia/Kathmandu', -345],
  ] as const;
  for (const [i, [TZ, offset]] of zones.entries()) {
    const args = ['--require', 'tsx/cjs', join(__dirname, 'round-trip.ts'), String(i + 1)];
    const { stdout } = await promisify(execFile)(process.execPath, args, { env: { ...process.env, TZ } });
    expect(JSON.parse(stdout)).toEqual({
      offset,
      days: times(i, () => ['2024-03-10T00:00:00.000Z', '2024-03-10T02:30:00.000Z']),
    });
  }
  const stored = await db.column(
    "MATCH (n {string: 'fixed'}) RETURN DISTINCT toString(n.date) + ' ' + toString(n.datetime)",
  );
  expect(stored).toEqual(['2024-03-10 2024-03-10T02:30:00Z']);
});
