import { type ArgumentsHost, Catch, Controller, Get, NotImplementedException } from '@nestjs/common';
import { APP_FILTER, ExternalContextCreator, HttpAdapterHost } from '@nestjs/core';
import { OptigraphExceptionFilter, OptigraphModule, type OptigraphModuleOptions } from '@optigraph/nestjs';
import { Exclude, Expose } from 'class-transformer';
import {
  AbortError,
  AfterCommitError,
  CommitUnknownError,
  ConnectionError,
  DatabaseError,
  Graph,
  Index,
  ModelError,
  Node,
  NotFoundError,
  Property,
  Relationship,
  type Session,
  TransientError,
  Version,
} from 'optigraph';
import { failure, make, useDatabase } from '../support/database';
import { server } from '../support/server';
import { useApps } from './apps';

@Node()
class User {
  @Index({ primary: true }) id!: string;
  @Version() version!: number;
  @Index({ unique: true }) email?: string;
  @Expose({ name: 'displayName' }) @Property({ type: 'string' }) name?: string;
  @Exclude() @Property() passwordHash?: string;
  @Property({ type: 'bigint' }) bytes?: bigint;
  @Relationship('KNOWS', () => [User]) friends?: User[];
}

let work: (session: Session) => unknown;

@Controller()
class Runner {
  constructor(private readonly graph: Graph) {}

  @Get()
  async run() {
    await work(this.graph.session());
  }
}

const db = useDatabase([User]);
const start = useApps();

async function serve(exceptionFilter?: OptigraphModuleOptions['exceptionFilter'], more = {}, prepare?) {
  const imports = [OptigraphModule.forRoot({ ...server, entities: [User], schema: 'none', exceptionFilter })];
  const started = await start({ imports, controllers: [Runner], ...more }, prepare);
  return { ...started, answer: (next: typeof work) => ((work = next), started.request('/')) };
}

beforeEach(() =>
  db.cypher(`CREATE (:User {id: 'secret-id', version: 0, email: 'secret@example.com', name: 'secret base',
    passwordHash: 'secret hash', bytes: 9007199254740993}), (:User {id: 'secret-broken', name: 5})`),
);

async function lose(session: Session, theirs = "SET n.name = 'secret theirs', n.version = 1") {
  const user = await session.loadOrFail(User, 'secret-id', { include: { friends: true } });
  await db.cypher(`MATCH (n:User {id: 'secret-id'}) ${theirs}`);
  user.friends.push(session.reference(User, 'secret-broken'));
  await session.save(Object.assign(user, { name: 'secret ours', passwordHash: 'secret new hash' }));
}

const missing = (session: Session) => session.loadOrFail(User, 'secret-nobody');

const REAL: [string, number, string, typeof work][] = [
  ['a lost race', 409, 'CONFLICT', lose],
  ['a key that exists', 409, 'CONFLICT', (s) => s.save(make(User, { id: 'secret-id' }))],
  ['a stale entity tag', 412, 'CONFLICT', (s) => s.load(User, 'secret-id', { etag: '"old"' })],
  ['a stale version', 412, 'CONFLICT', (s) => s.save(make(User, { id: 'secret-id', version: 7, name: 'N' }))],
  [
    'a taken value',
    409,
    'UNIQUE_VIOLATION',
    (s) => s.save(make(User, { id: 'b', email: 'secret@example.com' })),
  ],
  ['a missing entity', 404, 'NOT_FOUND', missing],
  ['a bad value', 400, 'VALIDATION', (s) => s.save(make(User, { id: 'b', name: ['secret'] as any }))],
  ['a bad filter', 400, 'QUERY', (s) => s.find(User, { where: { name: { $like: 'secret' } } as any })],
  ['a stored value that does not fit', 500, 'VALIDATION', (s) => s.load(User, 'secret-broken')],
  ['bad Cypher', 500, 'QUERY', (s) => s.query("MATCH (secret RETURN 'secret'")],
  [
    'a timeout',
    504,
    'TIMEOUT',
    async () => {
      await db.hold("MATCH (n:User {id: 'secret-id'}) SET n.unmapped = 1");
      await db.graph.transaction((inner) => inner.load(User, 'secret-id', { lock: true }), { timeout: 50 });
    },
  ],
];

it.each(REAL)(
  'answers %s with %i, shows no value, and logs only a 5xx',
  async (_, statusCode, code, cause) => {
    const { answer, logger } = await serve();
    const { status, body, text } = await answer(cause);
    expect([status, body]).toMatchObject([statusCode, { statusCode, code, message: expect.any(String) }]);
    expect(text).not.toMatch(/secret|MATCH|Neo\./);
    expect(logger.error).toHaveBeenCalledTimes(statusCode >= 500 ? 1 : 0);
  },
);

it('tells failures of the server apart without repeating their messages', async () => {
  const { answer } = await serve({ exposeValues: true });
  const cause = new Error('secret');
  for (const [error, statusCode, message] of [
    [new CommitUnknownError({ cause }), 500, /may or may not have been stored/],
    [new AfterCommitError(cause), 500, /was stored/],
    [new ConnectionError('secret', 'unreachable'), 503, /Try again/],
    [new ConnectionError('secret', 'authentication'), 500, /^Internal server error$/],
    [new TransientError('secret'), 503, /Try again/],
    [new AbortError('secret'), 503, /cancelled/],
    [new DatabaseError('secret'), 500, /^Internal server error$/],
    [new ModelError(['secret']), 500, /^Internal server error$/],
  ] as const) {
    const { status, body } = await answer(() => Promise.reject(error));
    expect([status, body]).toEqual([
      statusCode,
      { statusCode, code: error.code, message: expect.stringMatching(message) },
    ]);
  }
  expect((await answer(() => Promise.reject(new NotImplementedException()))).status).toBe(501);
});

describe('exposeValues', () => {
  it("shows the three sides, under class-transformer's rules", async () => {
    const { body, text } = await (await serve({ exposeValues: true })).answer(lose);
    expect(body.conflicts).toEqual([
      {
        entity: 'User',
        reason: 'modified',
        key: 'secret-id',
        expectedVersion: 0,
        actualVersion: 1,
        current: {
          id: 'secret-id',
          version: 1,
          email: 'secret@example.com',
          displayName: 'secret theirs',
          bytes: '9007199254740993',
        },
        fields: {
          displayName: { base: 'secret base', ours: 'secret ours', theirs: 'secret theirs' },
          friends: { base: [], ours: ['secret-broken'], theirs: [] },
        },
      },
    ]);
    expect(text).not.toMatch(/hash/i);
  });

  it('shows our side of an entity that was deleted', async () => {
    const { body } = await (await serve({ exposeValues: true })).answer((s) => lose(s, 'DELETE n'));
    expect(body.conflicts[0]).toMatchObject({
      reason: 'deleted',
      fields: { displayName: { ours: 'secret ours' } },
    });
    expect(body.conflicts[0]).not.toHaveProperty('current');
  });

  it('can decide for each conflict', async () => {
    const { answer } = await serve({ exposeValues: ({ reason }) => reason !== 'exists' });
    const taken = await answer((s) => s.save(make(User, { id: 'secret-id' })));
    expect(taken.body.conflicts).toEqual([{ entity: 'User', reason: 'exists' }]);
    expect((await answer(lose)).text).toContain('secret theirs');
  });
});

describe("beside the application's filters", () => {
  @Catch()
  class Everything {
    catch(_: unknown, host: ArgumentsHost) {
      host.switchToHttp().getResponse().status(418).json({});
    }
  }
  const providers = [{ provide: APP_FILTER, useClass: Everything }];

  it('comes last', async () => {
    expect((await (await serve(undefined, { providers })).answer(missing)).status).toBe(418);
  });

  it('can be turned off', async () => {
    expect((await (await serve(false)).answer(missing)).status).toBe(500);
  });

  it('can be put first by hand', async () => {
    const { answer } = await serve(false, { providers }, (app) =>
      app.useGlobalFilters(new OptigraphExceptionFilter(app.get(HttpAdapterHost))),
    );
    expect((await answer(missing)).status).toBe(404);
  });
});

it('throws the mapped exception in a GraphQL context, and the error itself in any other', async () => {
  const { app } = await serve();
  const [creator, runner] = [app.get(ExternalContextCreator), app.get(Runner)];
  const none = undefined;
  const call = (type: string) =>
    failure(creator.create(runner, runner.run, 'run', none, none, none, none, none, type)());
  work = missing;
  expect((await call('graphql')).getStatus()).toBe(404);
  expect(await call('queue')).toBeInstanceOf(NotFoundError);
});
