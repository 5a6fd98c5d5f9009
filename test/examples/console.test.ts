import { useDatabase } from '../support/database';
import { runExample } from './run-example';

const db = useDatabase([]);

it('the quick start explains a conflict, and prints the totals that are stored', async () => {
  const { code, output } = await runExample('start').ended;
  expect(output).toContain('ConflictError: Person "ada@example.com" was modified');
  expect(output).toContain("name: { base: 'Ada', ours: 'Ada King', theirs: 'Ada Lovelace' }");
  const stored = (name: string) => db.value('MATCH (p:Person {name: $name}) RETURN p.karma', { name });
  const byHand = await stored('Hand-written guard');
  expect(output).toContain(`guard  1000 acknowledged, ${byHand} stored, ${1000 - byHand} lost`);
  expect(output).toMatch(/Optigraph +1000 acknowledged, 1000 stored, 0 lost/);
  expect([code, await stored('Optigraph')]).toEqual([0, 1000]);
}, 600_000);

it('the bank keeps its money, pays a repeated order once, and leaves no gap in the numbers', async () => {
  const { code, output } = await runExample('example:bank').ended;
  expect(output).toMatch(/order-0 arrived twice, and was confirmed as transfers (\d) and \1\n/);
  expect(output).toContain('Refused order-1: the reference belongs to another order');
  expect(output).toContain('Refused yacht: not enough money');
  expect(output).toContain('Together: 3000 cents');
  expect(code).toBe(0);
  const numbers = [1, 2, 3, 4, 5, 6, 7, 8];
  expect(
    await db.column(`
      MATCH (a:Account), (t:Transfer {from: a.owner}) WITH a, t ORDER BY t.number
      WITH a, collect(t.number) AS numbers RETURN [a.owner, a.cents, a.lastNumber, numbers] ORDER BY a.owner`),
  ).toEqual([
    ['alice', 1160, 8, numbers],
    ['bob', 920, 8, numbers],
    ['carol', 920, 8, numbers],
  ]);
});

it('the booking example books a room twice by default, and once when serializable', async () => {
  const { code, output } = await runExample('example:booking').ended;
  const stored = (room: string) =>
    db.column('MATCH (b:Booking {room: $room}) RETURN b.from ORDER BY b.from', { room });
  const { length } = await stored('Attic');
  expect(length).toBeGreaterThan(8);
  expect(output).toMatch(new RegExp(`By default: +${length} bookings, ${length - 8} too many`));
  expect(output).toMatch(/'serializable': +8 bookings, 0 too many/);
  expect([code, await stored('Library')]).toEqual([0, [9, 10, 11, 12, 13, 14, 15, 16]]);
});
