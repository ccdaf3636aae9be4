// Dawn's native code writes warnings straight to descriptor 2, even when all goes well, and Node cannot redirect a
// descriptor of its own process. So a command that is sure to load Dawn runs in a child, whose descriptor 2 the parent
// holds back, and whose own messages take another descriptor to the real standard error.
import { spawn } from 'node:child_process';
import { writeSync } from 'node:fs';
import { Writable } from 'node:stream';
import { isatty, WriteStream } from 'node:tty';
import { EXIT } from './exit.js';

const IN_CHILD = 'WEBDEEPC_HOLDS_DRIVER_OUTPUT';
const MESSAGES = 3;
/** The child's request to show what was held back. */
const RELEASE = '\0';
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

const inChild = process.env[IN_CHILD] !== undefined;

function loadsDawn(args: readonly string[]): boolean {
  return args[0] === 'info' || /(^| )--backend[ =]webgpu( |$)/.test(args.join(' '));
}

function takeOverMessages(): void {
  const write: Writable['_write'] = (chunk, _encoding, done) => {
    writeSync(MESSAGES, chunk);
    done();
  };
  const value = isatty(MESSAGES) ? new WriteStream(MESSAGES) : new Writable({ write });
  Object.defineProperty(process, 'stderr', { value });
}

/** Resolves to false if no child could be started. */
function runChild(): Promise<boolean> {
  const child = spawn(process.execPath, [...process.execArgv, ...process.argv.slice(1)], {
    stdio: ['inherit', 'inherit', 'pipe', 2],
    env: { ...process.env, [IN_CHILD]: '1' },
  });
  let held = '';
  child.stderr?.on('data', (text) => {
    held += text;
  });
  const forward = (signal: NodeJS.Signals): boolean => child.kill(signal);
  for (const signal of SIGNALS) process.on(signal, forward);
  return new Promise((resolve) => {
    child.on('close', (status, signal) => {
      for (const each of SIGNALS) process.off(each, forward);
      if (child.pid === undefined) return resolve(false);
      const crashed = signal ? !SIGNALS.some((each) => each === signal) : status === EXIT.fault;
      const said = held.replaceAll(RELEASE, '').trim();
      if (said && (crashed || held.includes(RELEASE))) process.stderr.write(`The drivers said:\n${said}\n`);
      if (signal) process.kill(process.pid, signal);
      process.exitCode = status ?? EXIT.fault;
      resolve(true);
    });
    // A failure to start closes the child too.
    child.on('error', () => {});
  });
}

/** Runs the command here, or in a child if it would load Dawn. */
export async function holdingDriverOutput(command: () => Promise<void>): Promise<void> {
  if (inChild) takeOverMessages();
  else if (loadsDawn(process.argv.slice(2)) && (await runChild())) return;
  await command();
}

/** Shows what the drivers said once the command has ended, since it may explain why there is no adapter. */
export function showDriverOutput(): void {
  if (inChild) writeSync(2, RELEASE);
}
