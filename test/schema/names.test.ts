import { randomUUID } from 'node:crypto';
import { Index, Node, Property } from 'optigraph';
import { optigraph } from '../cli/command';
import { useDatabase } from '../support/database';
import { runAll } from './stored-schema';

const db = useDatabase([]);
beforeEach(() => db.dropSchema());

/** A server never forgets a name, so each test needs a new one. */
function freshModel() {
  const property = `it's ${randomUUID()}`;
  @Node('Named')
  class Named {
    @Index({ primary: true }) key!: string;
    @Property({ name: property }) value?: string;
  }
  return { property, entities: [Named] };
}

it.each<[string, (entities: any[]) => Promise<unknown>]>([
  ['connect, as it builds an index,', (entities) => db.connect({ entities })],
  ['schema apply', (entities) => optigraph('schema apply', { entities })],
  [
    'the script of schema plan --names',
    async (entities) => {
      const { out } = await optigraph('schema plan --names', { entities });
      expect(out).toContain("CALL db.createLabel('Named');");
      await runAll(db, ...out.split(';\n').slice(0, -1));
    },
  ],
])('%s creates the names that a role like editor could not', async (_, step) => {
  const { property, entities } = freshModel();
  await step(entities);
  expect(await db.column('CALL db.propertyKeys()')).toEqual(
    expect.arrayContaining([property, '_optigraph_lock']),
  );
});
