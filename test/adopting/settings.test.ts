import { startNeo4j } from '@optigraph/testing';
import { connect, Id, Node, Property, Relationship } from 'optigraph';
import { server } from '../support/server';

async function warningsOf(options: Parameters<typeof connect>[0]) {
  const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
  try {
    await (await connect({ ...server, schema: 'none', ...options })).close();
    return warn.mock.calls.map(([message]) => message);
  } finally {
    warn.mockRestore();
  }
}

test('a misspelt option, a type that is a pattern and a path in the URL each give a warning', async () => {
  @Node()
  class Person {
    @Id() id!: string;
    @Property({ requird: true } as object) name?: string;
    @Relationship('ACTED_IN|DIRECTED', () => [Person], 'in' as never) work?: Person[];
  }
  expect(await warningsOf({ entities: [Person], url: `${server.url}/other` })).toEqual([
    expect.stringMatching(/^Person\.name: @Property ignores the option .requird.; did you mean required\?/),
    expect.stringMatching(/^Person\.work: @Relationship ignores .in.; it takes an object/),
    expect.stringMatching(
      /^Person\.work: .ACTED_IN\|DIRECTED. is taken as the name of one relationship type/,
    ),
    expect.stringMatching(/ignores the path of the URL/),
  ]);
  expect(await warningsOf({ entities: [], url: `${server.url}/` })).toEqual([]);
});

test('username and password, NEO4J_USER and values that end in a carriage return are honoured', async () => {
  await using locked = await startNeo4j({ runtime: 'jvm', password: 'the right one', heap: '600m' });
  const open = (options: object) => connect({ entities: [], ...options }).then((graph) => graph.close());
  await open({ url: locked.url, username: 'neo4j', password: 'the right one\r' });
  const variables = {
    NEO4J_URI: `${locked.url}\r`,
    NEO4J_PASSWORD: 'the right one\r',
    NEO4J_DATABASE: 'neo4j\r',
  };
  const env = jest.replaceProperty(process, 'env', { ...variables, NEO4J_USER: 'neo4j\r' });
  try {
    await open({});
    process.env.NEO4J_USER = 'nobody';
    await expect(open({})).rejects.toThrow(/Authentication failed/);
  } finally {
    env.restore();
  }
});
