import { execFile } from 'node:child_process';
import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { env } from '../options';

/** An installed Java. */
export interface Java {
  readonly command: string;
  readonly home: string;
  readonly major: number;
}

const WINDOWS = process.platform === 'win32';
const JAVA = WINDOWS ? 'java.exe' : 'java';

/**
 * The first Java of a supported version in `JAVA_HOME`, on the `PATH` or in the usual folders; failing that,
 * the oldest one that is new enough.
 */
export async function findJava(supported: readonly [number, number]): Promise<Java | undefined> {
  const newEnough: Java[] = [];
  for (const command of javaCommands()) {
    const java = await inspect(command);
    if (!java || java.major < supported[0]) continue;
    if (supported.includes(java.major)) return java;
    newEnough.push(java);
  }
  return newEnough.sort((a, b) => a.major - b.major)[0];
}

/** Maven's launcher, if it is on the `PATH`. */
export function findMaven(): string | undefined {
  return onPath(WINDOWS ? 'mvn.cmd' : 'mvn')[0];
}

function onPath(name: string): string[] {
  const folders = (env('PATH') ?? '').split(delimiter).filter(Boolean);
  return folders.map((folder) => resolve(folder, name)).filter((file) => existsSync(file));
}

function javaCommands(): Set<string> {
  // CI images name their further JDKs in variables such as JAVA_HOME_21_X64.
  const variables = Object.keys(process.env).filter((name) => /^JAVA_HOME(_|$)/.test(name));
  const named = variables.sort().flatMap((name) => env(name) ?? []);
  const installed = jvmFolders()
    .flatMap(children)
    .flatMap((home) => [home, join(home, 'Contents', 'Home')]);
  const inHome = (home: string): string => join(home, 'bin', JAVA);
  const commands = [...named.map(inHome), ...onPath(JAVA), ...installed.map(inHome)];
  return new Set(commands.filter((file) => existsSync(file)).map((file) => realpathSync(file)));
}

function jvmFolders(): string[] {
  const programs = env('ProgramFiles');
  return [
    '/usr/lib/jvm',
    '/usr/java',
    '/opt/java',
    '/Library/Java/JavaVirtualMachines',
    ...['Library/Java/JavaVirtualMachines', '.sdkman/candidates/java', '.jdks'].map((path) =>
      join(homedir(), path),
    ),
    ...(programs ? ['Java', 'Eclipse Adoptium', 'Microsoft'].map((vendor) => join(programs, vendor)) : []),
  ];
}

function children(folder: string): string[] {
  try {
    return readdirSync(folder).map((name) => join(folder, name));
  } catch {
    return [];
  }
}

function inspect(command: string): Promise<Java | undefined> {
  const args = ['-XX:-UsePerfData', '-XshowSettings:properties', '-version'];
  return new Promise((done) => {
    execFile(command, args, { timeout: 30_000 }, (error, _stdout, stderr) => {
      const home = /java\.home = (.+)/.exec(stderr)?.[1];
      const major = /java\.specification\.version = (\d+)/.exec(stderr)?.[1];
      done(!error && home && major ? { command, home, major: Number(major) } : undefined);
    });
  });
}
