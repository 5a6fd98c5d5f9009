import { mkdir, writeFile } from 'node:fs/promises';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { ping, setFirstPassword } from '../database';
import { messageOf, TestServerError } from '../error';
import { env, type ResolvedOptions } from '../options';
import { releaseOf } from '../release';
import { type Backend, type Credentials, credentials, type RestartOptions } from '../server';
import { type Program, Sandbox } from './sandbox';
import type { Java } from './toolchain';

const OPENED_PACKAGES = ['java.nio', 'java.io', 'sun.nio.ch', 'java.util.concurrent'];
const PORT_ATTEMPTS = 3;

/** Runs the server from its jars, in a temporary folder and on a free loopback port. */
export async function startJvm(java: Java, jars: string, options: ResolvedOptions): Promise<Backend> {
  const sandbox = await Sandbox.open(resolve(env('TMPDIR') ?? tmpdir(), 'optigraph-neo4j-'));
  const server = new JvmServer(sandbox, java, jars, options);
  try {
    await server.start();
    return server;
  } catch (cause) {
    await sandbox.close();
    if (cause instanceof TestServerError) throw cause;
    throw new TestServerError('START_FAILED', `Neo4j did not start: ${messageOf(cause)}`, { cause });
  }
}

class JvmServer implements Backend {
  readonly runtime = 'jvm';
  readonly auth: Credentials;
  private port = 0;
  private program?: Program;
  private restarts: Promise<unknown> = Promise.resolve();
  private stopped = false;

  constructor(
    private readonly sandbox: Sandbox,
    private readonly java: Java,
    private readonly jars: string,
    private readonly options: ResolvedOptions,
  ) {
    this.auth = credentials(options.password);
  }

  get url(): string {
    return `bolt://127.0.0.1:${this.port}`;
  }

  async start(): Promise<void> {
    await mkdir(join(this.sandbox.folder, 'conf'));
    await mkdir(join(this.sandbox.folder, 'tmp'));
    await this.launchOn(freePort);
    if (this.options.password !== undefined) await setFirstPassword(this.url, this.options.password);
    await ping(this);
    this.sandbox.keepAlive(false);
  }

  restart(options: RestartOptions = {}): Promise<void> {
    const turn = this.restarts.then(async () => {
      this.sandbox.keepAlive(true);
      try {
        await this.cycle(options);
      } finally {
        this.sandbox.keepAlive(false);
      }
    });
    this.restarts = turn.catch(() => {});
    return turn;
  }

  stop(): Promise<void> {
    this.stopped = true;
    return this.sandbox.close();
  }

  private async cycle({ kill, whileDown }: RestartOptions): Promise<void> {
    this.program?.signal(kill ? 'SIGKILL' : 'SIGTERM');
    await this.program?.ended;
    try {
      await whileDown?.();
    } finally {
      await this.launchOn(() => this.port);
      await ping(this);
    }
  }

  /** Another process can take a port in the seconds before the JVM binds it, hence the attempts. */
  private async launchOn(choosePort: () => number | Promise<number>): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      this.port = await choosePort();
      const failure = await this.launch();
      if (this.stopped) throw new TestServerError('STOPPED', 'The test server was stopped as it restarted.');
      if (failure === undefined) return;
      if (attempt === PORT_ATTEMPTS || !/already in use/i.test(failure)) {
        throw new TestServerError('START_FAILED', `Neo4j ${this.options.version} ${failure}`);
      }
    }
  }

  /** Returns what went wrong, if anything did. */
  private async launch(): Promise<string | undefined> {
    if (this.stopped) return 'was stopped';
    await writeFile(join(this.sandbox.folder, 'conf', 'neo4j.conf'), this.configuration());
    const { startTimeoutMs } = this.options;
    let settle: (failure?: string) => void;
    const outcome = new Promise<string | undefined>((done) => (settle = done));
    const program = this.sandbox.run(this.java.command, this.javaArguments(), process.env, () => {
      if (/ Started\.$/m.test(program.output())) settle();
    });
    this.program = program;
    void program.ended.then(() => settle('ended before it was ready'));
    const timer = setTimeout(() => settle(`was not ready within ${startTimeoutMs} ms`), startTimeoutMs);
    const failure = await outcome;
    clearTimeout(timer);
    if (failure === undefined) return undefined;
    program.signal('SIGKILL');
    await program.ended;
    const log = program.output().replace(/^\s+(at |\.\.\. ).*\n/gm, '');
    return `${failure}, on Java ${this.java.major}. Its last output:\n${log.trim().slice(-3000)}`;
  }

  private javaArguments(): string[] {
    const home = this.sandbox.folder;
    return [
      `-Xmx${this.options.heap}`,
      // These two keep a killed JVM from leaving files outside its folder.
      '-XX:-UsePerfData',
      `-Djava.io.tmpdir=${join(home, 'tmp')}`,
      ...OPENED_PACKAGES.map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`),
      '-cp',
      join(this.jars, '*'),
      releaseOf(this.options.version).mainClass,
      `--home-dir=${home}`,
      `--config-dir=${join(home, 'conf')}`,
      '--console-mode',
    ];
  }

  private configuration(): string {
    const settings = {
      ...releaseOf(this.options.version).settings,
      'server.default_listen_address': '127.0.0.1',
      'server.bolt.enabled': true,
      'server.bolt.listen_address': `127.0.0.1:${this.port}`,
      'server.bolt.advertised_address': `127.0.0.1:${this.port}`,
      'server.http.enabled': false,
      'server.https.enabled': false,
      'dbms.security.auth_enabled': this.options.password !== undefined,
      ...this.options.settings,
    };
    return Object.entries(settings)
      .map(([name, value]) => `${name}=${value}\n`)
      .join('');
  }
}

function freePort(): Promise<number> {
  return new Promise((done, fail) => {
    const probe = createServer().on('error', fail);
    probe.listen(0, '127.0.0.1', () => {
      const { port } = probe.address() as AddressInfo;
      probe.close(() => done(port));
    });
  });
}
