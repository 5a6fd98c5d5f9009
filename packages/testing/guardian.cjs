// Owns one temporary folder and one program at a time, on behalf of the process that forked it. The system
// closes the IPC channel however that process ends, SIGKILL included, and that is the cue to clean up.
// It is plain JavaScript outside src/ so that the sources and the build can both fork it as it is.
'use strict';
const { spawn } = require('node:child_process');
const { mkdtempSync, rmSync } = require('node:fs');

let folder;
let program;
let leaving = false;

function tell(message) {
  if (process.connected) process.send(message, () => {});
}

function finish() {
  if (folder) rmSync(folder, { recursive: true, force: true, maxRetries: 10 });
  process.exit(0);
}

function leave() {
  leaving = true;
  if (program) program.kill('SIGKILL');
  else finish();
}

function run({ command, args, env }) {
  // Node runs a Windows batch file, such as Maven's launcher, only through a shell.
  const shell = command.endsWith('.cmd');
  const child = spawn(shell ? `"${command}"` : command, args, {
    cwd: folder,
    env,
    shell,
    stdio: ['ignore', 'pipe', 'pipe'],
    windowsHide: true,
  });
  program = child;
  tell({ type: 'spawned', pid: child.pid });
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text) => tell({ type: 'output', text }));
  }
  child.on('error', (error) => tell({ type: 'output', text: error.message }));
  child.on('exit', () => leaving && finish());
  child.on('close', (code) => {
    program = undefined;
    if (leaving) finish();
    tell({ type: 'ended', code });
  });
}

for (const event of ['disconnect', 'SIGINT', 'SIGTERM', 'SIGHUP']) process.on(event, leave);
process.on('message', (message) => {
  if (leaving) return;
  if (message.type === 'run') run(message);
  else if (message.type === 'signal') program?.kill(message.signal);
  else leave();
});

if (!process.connected) finish();
try {
  folder = mkdtempSync(process.argv[2]);
  tell({ type: 'ready', folder });
} catch (error) {
  tell({ type: 'failed', reason: error.message });
}
