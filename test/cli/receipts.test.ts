import { useDatabase } from '../support/database';
import { lines, optigraph } from './command';

const db = useDatabase([]);
const config = { entities: [], receipts: { keepFor: 60_000 } };
beforeEach(() => db.dropSchema());

test('schema plan and apply know the receipts, only where the config asks for them', async () => {
  expect(await optigraph('schema plan --check', { entities: [] })).toMatchObject({ code: 0 });
  expect(await optigraph('schema plan --check', config)).toMatchObject({
    code: 1,
    out: lines(
      '+ create unique constraint OptigraphReceipt_key_unique on (:OptigraphReceipt) key',
      '+ create range index OptigraphReceipt_expiresAt_range on (:OptigraphReceipt) expiresAt',
      '2 changes. Run `optigraph schema apply`.',
    ),
  });
  expect(await optigraph('schema apply', config)).toMatchObject({ code: 0 });
  expect((await optigraph('schema plan --json', config)).json()).toEqual({
    inSync: true,
    changes: [],
    unmanaged: [],
  });
});

test('check passes the receipts that calls leave', async () => {
  const graph = await db.connect(config);
  await graph.retry(() => undefined, { idempotencyKey: 'a' });
  await graph.retry(() => 1, { idempotencyKey: 'b', fingerprint: 'f' });
  expect(await optigraph('check', config)).toMatchObject({
    code: 0,
    out: lines('Checked 2 nodes and 0 relationships: no problems.'),
  });
});

test('check finds damaged and duplicate receipts, and shows neither key nor result', async () => {
  await db.cypher(`
    CREATE (:OptigraphReceipt {key: 'secret', result: 'secret', commit: 'c', filters: 'f'}),
      (:OptigraphReceipt {key: 'secret', commit: 'c', filters: 'f', expiresAt: 5})`);
  const { code, out, json } = await optigraph('check --json', config);
  expect([code, json().findings.map(({ field, problem }: any) => `${field} ${problem}`)]).toEqual([
    1,
    ['expiresAt missing-required', 'expiresAt wrong-type', 'key duplicate-key'],
  ]);
  expect(out).not.toContain('secret');
});
