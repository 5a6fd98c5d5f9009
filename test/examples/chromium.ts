import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { brotliDecompressSync } from 'node:zlib';
import { chromium, type LaunchOptions } from 'playwright-core';

const MODULES = join(__dirname, '../../node_modules');
const PACKAGE = join(MODULES, '@sparticuz/chromium');

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'microsoft-edge', 'chrome.exe'];
const MAC_APPS = ['Chromium', 'Google Chrome', 'Microsoft Edge'];
const WINDOWS_FOLDERS = ['PROGRAMFILES', 'PROGRAMFILES(X86)', 'LOCALAPPDATA'];
const WINDOWS_APPS = ['Google/Chrome/Application/chrome.exe', 'Microsoft/Edge/Application/msedge.exe'];

/** Starts the browser that `CHROMIUM_PATH` names, or else the packaged one where it runs, or else an installed one. */
export function launchChromium() {
  const named = process.env.CHROMIUM_PATH;
  if (named && !existsSync(named)) throw new Error(`CHROMIUM_PATH names ${named}, which does not exist.`);
  const browser = named ? { executablePath: named } : packagedRunsHere() ? packaged() : installed();
  return chromium.launch({
    ...browser,
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--no-first-run',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
    ],
  });
}

/** The packaged binary is for x64 Linux with glibc, whose loader this is. */
function packagedRunsHere(): boolean {
  return process.platform === 'linux' && process.arch === 'x64' && existsSync('/lib64/ld-linux-x86-64.so.2');
}

/**
 * The package's own `executablePath` leaves out the shared libraries except on AWS Lambda,
 * and takes whatever it finds at /tmp/chromium, so its archives are unpacked here.
 */
function packaged(): LaunchOptions {
  const { version } = JSON.parse(readFileSync(join(PACKAGE, 'package.json'), 'utf8'));
  const folder = join(MODULES, '.cache', `chromium-${version}`);
  if (!existsSync(folder)) {
    // Renamed when it is complete, so that an interrupted run leaves nothing that a later one would use.
    unpack(`${folder}.partial`);
    renameSync(`${folder}.partial`, folder);
  }
  return {
    executablePath: join(folder, 'chromium'),
    env: { ...process.env, LD_LIBRARY_PATH: join(folder, 'lib'), FONTCONFIG_PATH: folder },
  };
}

function unpack(folder: string): void {
  const contents = (name: string) => brotliDecompressSync(readFileSync(join(PACKAGE, 'bin', `${name}.br`)));
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'chromium'), contents('chromium'), { mode: 0o755 });
  for (const archive of ['al2023.tar', 'fonts.tar', 'swiftshader.tar'])
    execFileSync('tar', ['-xf', '-', '--no-same-owner', '-C', folder], { input: contents(archive) });
  writeFileSync(
    join(folder, 'fonts.conf'),
    '<fontconfig><dir prefix="relative">fonts</dir><cachedir prefix="xdg">fontconfig</cachedir></fontconfig>',
  );
}

function installed(): LaunchOptions {
  const onPath = (process.env.PATH ?? '').split(delimiter);
  const onWindows = WINDOWS_FOLDERS.flatMap((name) => process.env[name] ?? []);
  const executablePath = [
    ...NAMES.flatMap((name) => onPath.map((folder) => join(folder, name))),
    ...MAC_APPS.map((name) => `/Applications/${name}.app/Contents/MacOS/${name}`),
    ...WINDOWS_APPS.flatMap((app) => onWindows.map((folder) => join(folder, app))),
  ].find((path) => existsSync(path));
  if (executablePath) return { executablePath };
  throw new Error(
    `The examples' tests need a browser, and the packaged one runs only on x64 Linux with glibc. ` +
      'Install Chromium, Chrome or Edge, or set CHROMIUM_PATH to its executable.',
  );
}
