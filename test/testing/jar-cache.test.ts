import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startNeo4j } from '@optigraph/testing';
import { ensureJars } from '../../packages/testing/src/jvm/jar-cache';
import { resolveOptions } from '../../packages/testing/src/options';
import { eventually, processesIn, SOURCE, useScratch } from './processes';
import { query } from './query';

const scratch = useScratch();
const at = (path: string) => join(scratch.folder, path);
const java = { command: 'java', home: '', major: 17 };
const JARS = 'cache/neo4j-5.26.30';
const downloads = () => readFileSync(at('downloads'), 'utf8').length;
let progress: string[];

beforeEach(() => {
  progress = [];
  process.env.OPTIGRAPH_TEST_CACHE = at('cache');
});

describe('with a stand-in for Maven', () => {
  // It stops half-way while the file "hold" exists, and fails there if "fail" does.
  beforeEach(() => {
    process.env.OPTIGRAPH_TEST_VERSION = '5.26.30';
    scratch.executable(
      'mvn',
      `mkdir lib; echo one > lib/a.jar; echo 'Downloaded from central: a.jar'; printf x >> '${at('downloads')}'
       while [ -e '${at('hold')}' ]; do sleep 0.1; done
       if [ -e '${at('fail')}' ]; then echo '[ERROR] The disk is full'; exit 1; fi
       echo two > lib/b.jar`,
    );
  });
  const ensure = () =>
    ensureJars(resolveOptions({ onProgress: (line) => progress.push(line) }), java, at('mvn'));
  const ensureInScript = () =>
    scratch.script(`const source = ${JSON.stringify(SOURCE)};
      const options = require(source + '/options').resolveOptions({});
      require(source + '/jvm/jar-cache').ensureJars(options, {}, ${JSON.stringify(at('mvn'))})`);

  function expectWholeCache() {
    expect(readdirSync(at('cache'))).toEqual(['neo4j-5.26.30']);
    expect(readdirSync(at(JARS))).toEqual(['a.jar', 'b.jar', 'manifest.txt']);
  }

  test('the first download shows progress, and there is no second', async () => {
    writeFileSync(at('hold'), '');
    const first = ensure();
    await eventually(() => expect(progress.join('\n')).toMatch(/Downloading Neo4j[^]*1 files fetched/));
    rmSync(at('hold'));
    expect(await first).toBe(at(JARS));
    await ensure();
    expect(downloads()).toBe(1);
    expectWholeCache();
  });

  test('three processes at once download once', async () => {
    writeFileSync(at('hold'), '');
    const scripts = [ensureInScript(), ensureInScript(), ensureInScript()];
    await eventually(() => expect(scripts.filter(({ output }) => /Waiting/.test(output))).toHaveLength(2));
    rmSync(at('hold'));
    expect(await Promise.all(scripts.map(({ exit }) => exit))).toEqual([0, 0, 0]);
    expect(downloads()).toBe(1);
    expectWholeCache();
  });

  test.each(['SIGINT', 'SIGKILL'])('a download cut short by %s is never used', async (signal) => {
    writeFileSync(at('hold'), '');
    const script = ensureInScript();
    await eventually(() => expect(downloads()).toBe(1));
    process.kill(-script.pid, signal);
    await script.exit;
    await eventually(() => expect(processesIn(scratch.folder)).toEqual([]), 20_000);
    expect(readdirSync(at('cache')).filter((name) => name !== 'download.lock')).toEqual([]);

    rmSync(at('hold'));
    await ensure();
    expectWholeCache();
  });

  test("a failed download gives Maven's reason and caches nothing", async () => {
    writeFileSync(at('fail'), '');
    await expect(ensure()).rejects.toMatchObject({
      code: 'DOWNLOAD_FAILED',
      message: expect.stringContaining('The disk is full'),
    });
    expect(readdirSync(at('cache'))).toEqual([]);
  });

  test('a damaged cache is downloaded again, and an abandoned download is removed', async () => {
    await ensure();
    writeFileSync(at(`${JARS}/b.jar`), '');
    mkdirSync(at('cache/download-abandoned'));
    await ensure();
    expect(readFileSync(at(`${JARS}/b.jar`), 'utf8')).toBe('two\n');
    expectWholeCache();
  });

  test('a cache folder that cannot be made is named', async () => {
    writeFileSync(at('cache'), 'a file');
    await expect(ensure()).rejects.toThrow(`Cannot keep Neo4j's jars in ${at('cache')}`);
    expect(existsSync(at('downloads'))).toBe(false);
  });
});

test('two servers start at once from an empty cache, with one run of the real Maven', async () => {
  const start = () => startNeo4j({ runtime: 'jvm', onProgress: (line) => progress.push(line) });
  const [first, second] = await Promise.all([start(), start()]);
  try {
    await query(first, 'CREATE ()');
    expect(await query(second, 'MATCH (n) RETURN count(n) AS n')).toEqual([{ n: 0 }]);
    expect(progress.filter((line) => line.startsWith('Downloading'))).toHaveLength(1);
  } finally {
    await Promise.all([first.stop(), second.stop()]);
  }
}, 600_000);
