// A controller as a co-process: a JSON sample a line in, a JSON answer a line out.
import { once } from 'node:events';
import { DeepcError, InputError, LimitError } from '../errors.js';
import { createController } from '../index.js';
import { isRecord } from '../problem/structure.js';
import type { Initial, LoopController, LoopSample, Options, Samples, Warning } from '../types.js';
import { linesOf, TOO_LONG } from './lines.js';
import { loadWithInputs } from './load.js';
import { printWarning, withProgress } from './terminal.js';

/** Room for a reference and bounds of 100,000 rows, or an `append` of 700,000 numbers. */
const LONGEST_LINE = 2 ** 24;

function parse(line: string | typeof TOO_LONG): Record<string, unknown> {
  if (line === TOO_LONG) throw new LimitError('size_limit', `A line may have ${LONGEST_LINE} characters at most.`);
  let value: unknown;
  try {
    value = JSON.parse(line);
  } catch (error) {
    throw new InputError('malformed_file', `The line is not JSON: ${(error as Error).message}.`);
  }
  if (isRecord(value)) return value;
  throw new InputError('invalid_value', 'A line must be a JSON object, such as {"u": [0.5], "y": [1.2]}.');
}

async function answer(controller: LoopController, request: Record<string, unknown>): Promise<object> {
  if ('append' in request) {
    const { append, ...options } = request;
    await controller.append(append as Samples, options);
    return { status: 'appended' };
  }
  if ('reset' in request) {
    const stray = Object.keys(request).find((key) => key !== 'reset');
    if (stray !== undefined) throw new InputError('unknown_key', 'A line with "reset" takes no other key.');
    controller.reset(request.reset as Initial);
    return { status: 'reset' };
  }
  const { u, d, x, y, previousU, ...options } = request;
  const sample = Object.entries({ u, d, x, y, previousU }).filter(([, value]) => value !== undefined);
  return controller.step(Object.fromEntries(sample) as LoopSample, options);
}

async function serve(controller: LoopController): Promise<void> {
  const { stdin, stdout } = process;
  const shown = new Set<Warning['code']>();
  let closed = false;
  // With nobody to read the answers, there is no point in waiting for more samples.
  stdout.on('error', () => {
    closed = true;
    stdin.destroy();
  });
  const warn = (): void => {
    for (const { code, message } of controller.warnings) {
      if (!shown.has(code)) printWarning(`${message} [${code}]`);
      shown.add(code);
    }
  };
  warn();
  try {
    for await (const line of linesOf(stdin.setEncoding('utf8'), LONGEST_LINE)) {
      if (closed) return;
      if (line !== TOO_LONG && line.trim() === '') continue;
      let reply: object;
      try {
        reply = await answer(controller, parse(line));
      } catch (error) {
        if (!(error instanceof DeepcError)) throw error;
        reply = { error: { code: error.code, message: error.message } };
      }
      if (!stdout.write(`${JSON.stringify(reply)}\n`)) await once(stdout, 'drain');
      warn();
    }
  } catch (error) {
    if (!closed) throw error;
  }
}

export async function controlCommand(path: string, options: Options): Promise<void> {
  const { problem } = await loadWithInputs(path);
  // Nobody may be reading the warnings.
  process.stderr.on('error', () => undefined);
  const controller = await withProgress('Setting up', () => createController(problem, { ...options, eager: true }));
  try {
    if (problem.initial !== undefined) controller.reset(problem.initial);
    await serve(controller);
  } finally {
    controller.dispose();
  }
}
