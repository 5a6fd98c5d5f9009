import { readdirSync } from 'node:fs';
import { eventually, processesIn, SOURCE, useScratch } from './processes';

const scratch = useScratch();
const find = (text: string) => processesIn(scratch.folder).filter(({ line }) => line.includes(text));

function startInScript(then: string) {
  process.env.TMPDIR = scratch.folder;
  return scratch.script(`require(${JSON.stringify(SOURCE)}).startNeo4j({ runtime: 'jvm' }).then(() => {
    console.log('ready', Object.keys(require.cache).some((file) => file.includes('testcontainers')));
    ${then}
  })`);
}

function nothingIsLeft() {
  return eventually(() => {
    expect(processesIn(scratch.folder)).toEqual([]);
    expect(readdirSync(scratch.folder)).toEqual([]);
  }, 20_000);
}

test('Ctrl-C ends the process and leaves nothing of its running server', async () => {
  const script = startInScript('setInterval(() => {}, 1000)');
  await eventually(() => expect(script.output).toContain('ready'));
  expect(find('--home-dir')).toHaveLength(1);
  process.kill(-script.pid, 'SIGINT');
  await script.exit;
  await nothingIsLeft();
});

test.each([
  ['the process', (pid: number) => pid],
  ['its process group', (pid: number) => -pid],
  ['the guardian', () => find('guardian.cjs')[0].pid],
])('SIGKILL of %s leaves nothing of a starting server', async (_name, target) => {
  const script = startInScript('');
  await eventually(() => expect(find('--home-dir')).toHaveLength(1));
  process.kill(target(script.pid), 'SIGKILL');
  await script.exit;
  await nothingIsLeft();
});

test('a process that never calls stop ends by itself, without having loaded testcontainers', async () => {
  const script = startInScript('');
  expect(await script.exit).toBe(0);
  expect(script.output).toContain('ready false');
  await nothingIsLeft();
});
