import { connect } from 'optigraph';
import { rawDriver } from './database';
import { deprecationsIn } from './deprecations';
import { server } from './server';

const DEPRECATED = 'MATCH (n) WHERE id(n) < 0 RETURN n';

it('finds a deprecation in a statement that has run, without asking again, and in one that has not', async () => {
  await using graph = await connect({ ...server, entities: [] });
  await graph.session().query(DEPRECATED);
  const driver = rawDriver();
  const ask = jest.spyOn(driver, 'executeQuery');
  const statements = [DEPRECATED, `${DEPRECATED} LIMIT 1`, 'RETURN 2'];
  const found = await deprecationsIn(driver, new Map(statements.map((text) => [text, {}])));
  await driver.close();
  expect(found.map((text) => text.split('\n').at(-1))).toEqual(statements.slice(0, 2));
  expect(ask).toHaveBeenCalledTimes(2);
});
