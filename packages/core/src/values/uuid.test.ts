import { newKey } from './uuid';

const keys = (count: number) => Array.from({ length: count }, newKey);
const timeOf = (key: string) => parseInt(key.replace('-', '').slice(0, 12), 16);

afterEach(() => jest.restoreAllMocks());

it('makes version 7 UUIDs that hold the time, and whose last digits take every value', () => {
  const before = Date.now();
  const made = keys(2000);
  const layout = /^[\da-f]{8}-[\da-f]{4}-7[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/;
  expect(made.filter((key) => !layout.test(key))).toEqual([]);
  expect(timeOf(made[0])).toBeGreaterThanOrEqual(before);
  expect(timeOf(made.at(-1)!)).toBeLessThanOrEqual(Date.now());
  const valuesAt = (at: number) => new Set(made.map((key) => key[at])).size;
  expect(Array.from({ length: 17 }, (_, i) => valuesAt(19 + i))).toEqual([
    4,
    16,
    16,
    16,
    1,
    ...Array(12).fill(16),
  ]);
  expect(new Set(made.map((key) => key.slice(19))).size).toBe(made.length);
});

it('keeps keys in order when the clock stands still or goes back', () => {
  const now = Date.now();
  const clock = jest.spyOn(Date, 'now').mockReturnValue(now);
  const made = keys(10_000);
  clock.mockReturnValue(now - 60_000);
  made.push(...keys(10));
  expect([...new Set(made.map((key) => key.slice(0, 18)))].sort()).toEqual(
    made.map((key) => key.slice(0, 18)),
  );
});
