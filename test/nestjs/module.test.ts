import { Controller, Get, HttpCode, Inject, Injectable, Module, Param, Post, Scope } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { getRepositoryToken, InjectRepository, OptigraphModule } from '@optigraph/nestjs';
import {
  ConnectionError,
  Graph,
  Index,
  ModelError,
  Node,
  Property,
  Repository,
  RetryOnConflict,
  Version,
} from 'optigraph';
import { failure, times, useDatabase } from '../support/database';
import { server } from '../support/server';
import { useApps } from './apps';

@Node()
class Counter {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Property({ type: 'integer' }) value = 0;
}

/** No decorator, so no emitted metadata, as under tsx. */
class Counters extends Repository<Counter> {
  constructor(graph: Graph) {
    super(graph, Counter);
  }
}

@Injectable()
class Adder {
  constructor(@InjectRepository(Counter) readonly counters: Repository<Counter>) {}

  @RetryOnConflict()
  async add(name: string) {
    return ++(await this.counters.loadOrFail(name)).value;
  }
}

@Controller()
class CounterController {
  constructor(
    private readonly counters: Counters,
    private readonly adder: Adder,
  ) {}

  @Post('route-first/:name')
  @HttpCode(202)
  @RetryOnConflict()
  async routeFirst(@Param('name') name: string) {
    const counter = await this.counters.loadOrFail(name);
    counter.value += 1;
    return counter;
  }

  @RetryOnConflict()
  @Post('retry-first/:name')
  @HttpCode(202)
  async retryFirst(@Param('name') name: string) {
    await this.adder.add(name);
    return this.counters.loadOrFail(name);
  }
}

@Module({
  imports: [OptigraphModule.forFeature([Counter, Counters])],
  providers: [Adder],
  controllers: [CounterController],
})
class CounterModule {}

// This keeps one more graph open, so no test here passes by falling back on the only one.
const db = useDatabase([Counter]);
const start = useApps();
const options = { ...server, entities: [Counter] };
const root = OptigraphModule.forRoot(options);
const stored = () => db.value('MATCH (n:Counter) RETURN n.value');

beforeEach(() => db.cypher("CREATE (:Counter {name: 'c', version: 0, value: 0})"));

describe('injection', () => {
  it('offers the graph, repositories and custom repositories, with or without type metadata', async () => {
    @Injectable()
    class Limited extends Repository<Counter> {
      constructor(
        @Inject('limit') readonly limit: number,
        graph: Graph,
      ) {
        super(graph, Counter);
      }
    }
    @Injectable()
    class Consumer {
      @InjectRepository(Counters) custom!: Counters;
      @InjectRepository(Counter) plain!: Repository<Counter>;
      constructor(
        readonly graph: Graph,
        readonly limited: Limited,
      ) {}
    }
    const { app } = await start({
      imports: [root, OptigraphModule.forFeature([Counter]), OptigraphModule.forFeature([Counters])],
      providers: [Consumer, Limited, { provide: 'limit', useValue: 5 }],
    });
    const { graph, custom, plain, limited } = app.get(Consumer);
    expect([custom.constructor, plain.constructor, limited.limit]).toEqual([Counters, Repository, 5]);
    const loaded = await graph.transaction(() =>
      Promise.all([custom, plain, limited].map((one) => one.loadOrFail('c'))),
    );
    expect(new Set(loaded).size).toBe(1);
  });

  @Injectable()
  class Settings {
    createOptigraphOptions = async () => options;
  }
  @Module({ providers: [Settings], exports: [Settings] })
  class SettingsModule {}

  it.each(
    Object.entries({
      useFactory: {
        imports: [SettingsModule],
        inject: [Settings],
        useFactory: (settings: Settings) => settings.createOptigraphOptions(),
      },
      useClass: { useClass: Settings },
      useExisting: { imports: [SettingsModule], useExisting: Settings },
    }),
  )('takes its options from %s', async (_, source) => {
    const { app } = await start({ imports: [OptigraphModule.forRootAsync(source), CounterModule] });
    expect([await app.get(Adder).add('c'), await stored()]).toEqual([1, 1]);
  });

  it('keeps two classes with one name apart', () => {
    expect(getRepositoryToken(class Counter {})).not.toBe(getRepositoryToken(Counter));
  });

  it('names mistakes in the set-up', async () => {
    const compile = (metadata: object) => failure(Test.createTestingModule(metadata).compile());
    expect(() => OptigraphModule.forRootAsync({})).toThrow(/exactly one of useFactory/);
    expect(() => InjectRepository(undefined as never)).toThrow(/circular import/);
    expect((await compile({ providers: [Adder] })).message).toContain('Repository<Counter>');
    const connecting = (more: object) =>
      compile({ imports: [OptigraphModule.forRoot({ ...options, ...more })] });
    expect(await connecting({ url: 'not a url' })).toBeInstanceOf(ConnectionError);
    expect(await connecting({ entities: [class Bare {}] })).toBeInstanceOf(ModelError);
  });
});

describe('@RetryOnConflict', () => {
  it.each(['route-first', 'retry-first'])('loses no update on a controller: %s', async (route) => {
    const { request } = await start({ imports: [root, CounterModule] });
    const answers = await Promise.all(times(8, () => request(`/${route}/c`, { method: 'POST' })));
    expect(answers.map(({ status, body }) => [status, body.value, body.version]).sort()).toEqual(
      times(8, (i) => [202, i + 1, i + 1]),
    );
    expect(await stored()).toBe(8);
  });

  it("uses each application's own graph, and fails once that is closed", async () => {
    const one = await start({ imports: [root, CounterModule] });
    const two = await start({ imports: [root, CounterModule] });
    expect(one.app.get(Graph)).not.toBe(two.app.get(Graph));
    // Under any other graph, the repository would not join the transaction, and nothing would be flushed.
    const adders = [one.app.get(Adder), two.app.get(Adder)];
    await Promise.all(times(8, (i) => adders[i % 2].add('c')));
    expect(await stored()).toBe(8);
    await one.close();
    await expect(adders[0].add('c')).rejects.toMatchObject({ reason: 'closed' });
    expect(await adders[1].add('c')).toBe(9);
  });

  it('works in transient providers, and in start-up and shutdown hooks', async () => {
    @Injectable()
    class Hooked {
      constructor(private readonly adder: Adder) {}
      onModuleInit = () => this.adder.add('c');
      onApplicationShutdown = () => this.adder.add('c');
    }
    @Module({
      imports: [OptigraphModule.forFeature([Counter])],
      providers: [Hooked, { provide: Adder, useClass: Adder, scope: Scope.TRANSIENT }],
    })
    class Inner {}
    @Module({ imports: [Inner] })
    class Outer {}
    await (await start({ imports: [Outer, root] })).close();
    expect(await stored()).toBe(2);
  });

  it('does not guess for a value that two applications share', async () => {
    const shared = new Adder(db.graph.repository(Counter));
    for (let i = 0; i < 2; i++)
      await start({ imports: [root], providers: [{ provide: Adder, useValue: shared }] });
    await expect(shared.add('c')).rejects.toThrow(/several open graphs/);
  });

  it('needs its `graph` option in request scope while several graphs are open', async () => {
    @Controller({ scope: Scope.REQUEST })
    class Scoped {
      constructor(readonly graph: Graph) {}

      @Get('named')
      @RetryOnConflict({ graph: (self: Scoped) => self.graph })
      async named() {
        return this.graph.currentSession() !== undefined;
      }

      @Get('unnamed')
      @RetryOnConflict()
      async unnamed() {}
    }
    const { request, logger } = await start({ imports: [root], controllers: [Scoped] });
    expect([(await request('/named')).body, (await request('/unnamed')).status]).toEqual([true, 500]);
    expect(logger.error.mock.calls[0][0]).toMatch(/several open graphs/);
  });
});

it('finishes a running request at shutdown, and then closes the graph', async () => {
  let stopping!: () => void;
  const begun = new Promise<void>((resolve) => (stopping = resolve));
  const { app, request, close } = await start({
    imports: [root, CounterModule],
    providers: [{ provide: 'watcher', useValue: { beforeApplicationShutdown: () => stopping() } }],
  });
  const graph = app.get(Graph);
  const lock = await db.hold('MATCH (n:Counter) SET n.unmapped = 1');
  const answer = request('/route-first/c', { method: 'POST' });
  await db.untilBlocked();
  const closed = close();
  await begun;
  await lock.commit();
  await closed;
  expect([(await answer).status, await stored()]).toEqual([202, 1]);
  await expect(graph.session().count(Counter)).rejects.toMatchObject({ reason: 'closed' });
});
