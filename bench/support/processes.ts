// All measuring is done in child processes. The parent stays small, as a child's peak memory starts from its parent's.
import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';

type Job = (request: never) => Promise<unknown>;

/** Waits for a child's end. Its standard error, where drivers complain at length, is shown only if it fails. */
export async function finish(child: ChildProcess, name: string): Promise<void> {
  const stop = (): boolean => child.kill();
  let complaints = '';
  child.stderr?.on('data', (chunk) => {
    complaints += chunk;
  });
  process.once('exit', stop);
  const [code, signal] = await once(child, 'close');
  process.off('exit', stop);
  if (code !== 0) throw new Error(`${name} ended with ${signal ?? `code ${code}`}.\n${complaints}`);
}

/** Calls the default export of jobs/`name` in a fresh process. */
export async function runJob<Called extends Job>(
  name: string,
  request: Parameters<Called>[0],
  nodeFlags: string[] = [],
): Promise<Awaited<ReturnType<Called>>> {
  const child = fork(new URL('child.js', import.meta.url), {
    execArgv: nodeFlags,
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  });
  const answers: unknown[] = [];
  child.on('message', (answer) => answers.push(answer));
  child.send({ name, request });
  await finish(child, `The job "${name}"`);
  if (answers.length === 0) throw new Error(`The job "${name}" gave no answer.`);
  return answers[0] as Awaited<ReturnType<Called>>;
}
