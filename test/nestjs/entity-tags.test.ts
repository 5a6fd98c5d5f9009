import { get } from 'node:http';
import { Controller, Get } from '@nestjs/common';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { OptigraphModule } from '@optigraph/nestjs';
import { useDatabase } from '../support/database';
import { server } from '../support/server';
import { Company, Person } from '../types/docs-scope';
import { useApps } from './apps';
import { classOfManual } from './manual';

const entities = [Person, Company];
const db = useDatabase(entities);
const imports = () => [
  OptigraphModule.forRoot({ ...server, entities, schema: 'none' }),
  OptigraphModule.forFeature([Person]),
];

/** `fetch` would add `Cache-Control: no-cache` to a conditional request, which rules out a 304. */
const statusOf = (url: string, tag: string) =>
  new Promise((resolve, reject) =>
    get(url, { agent: false, headers: { 'if-none-match': tag } }, (response) =>
      resolve(response.resume().statusCode),
    ).on('error', reject),
  );
const tagOf = async (url: string) =>
  (await fetch(url, { headers: { connection: 'close' } })).headers.get('etag')!;

beforeEach(() =>
  db.cypher(
    "CREATE (:Person {email: 'ada', version: 0, name: 'Ada', karma: 0})-[:WORKS_AT]->(:Company {name: 'Acme', version: 0})",
  ),
);

describe.each([
  ['Express', () => new ExpressAdapter()],
  ['Fastify', () => new FastifyAdapter()],
])("the manual's controller on %s", (_, adapter) => {
  const start = useApps(adapter);

  async function serve() {
    const { url, request } = await start({
      imports: imports(),
      controllers: [classOfManual('PeopleController', { Person, Company })],
    });
    const rename = (name: unknown, tag: string) =>
      request('/people/ada', {
        method: 'PATCH',
        headers: { 'content-type': 'application/json', 'if-match': tag },
        body: JSON.stringify({ name }),
      });
    return { url: `${url}/people/ada`, tag: await tagOf(`${url}/people/ada`), rename };
  }

  it('answers 200 to If-None-Match after what it includes has changed', async () => {
    const { url, tag } = await serve();
    await db.cypher("MATCH (n:Company) SET n.name = 'Apex'");
    expect([await tagOf(url), await statusOf(url, tag)]).toEqual([tag, 200]);
  });

  it.each(['$&', '-gzip"', '-br"'])('takes its tag once, with the ending %s', async (ending) => {
    const { tag, rename } = await serve();
    const sent = tag.replace(/"$/, ending);
    expect(await rename('Ada L.', sent)).toMatchObject({ status: 200, body: { name: 'Ada L.', version: 1 } });
    expect(await rename('Ada K.', sent)).toMatchObject({ status: 412, body: { code: 'CONFLICT' } });
  });

  it('answers 400 to a name that is no string', async () => {
    const { tag, rename } = await serve();
    expect(await rename([1, 2], tag)).toMatchObject({ status: 400 });
    expect(await db.value('MATCH (n:Person) RETURN n.name')).toBe('Ada');
  });
});

describe('Express', () => {
  const start = useApps();

  it('still answers 304 for the tags that it makes of a body', async () => {
    @Controller()
    class Plain {
      @Get() read() {
        return 'text';
      }
    }
    const { url } = await start({ imports: imports(), controllers: [Plain] });
    expect(await statusOf(url, await tagOf(url))).toBe(304);
  });
});
