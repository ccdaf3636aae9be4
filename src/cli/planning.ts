// What `solve` and `demo` share: running the solver, and giving out its result.

import { extname } from 'node:path';
import { InputError } from '../errors.js';
import { solve } from '../index.js';
import { formatPlan } from '../io/format-plan.js';
import { showNumber } from '../report/numbers.js';
import type { Options, Problem, Progress, Result } from '../types.js';
import { EXIT } from './exit.js';
import { interruptible } from './interrupt.js';
import { requireWritable, writeAtomically } from './output-files.js';
import { summarize } from './summary.js';
import { type Field, printFields, printJson, printWarning, showProgress, withProgress } from './terminal.js';

export interface SolveFlags
  extends Pick<
    Options,
    'backend' | 'method' | 'preconditioner' | 'tolerance' | 'maxIterations' | 'timeLimit' | 'threads'
  > {
  json?: boolean;
  out?: string;
  report?: string;
}

interface Run {
  problem: Problem;
  result: Result;
  history: Progress[];
}

const PROGRESS_SECONDS = 0.1;
const BINARY_EXTENSIONS = ['.mat', '.npy', '.npz', '.xls', '.xlsx'];

export function requireOutputs({ out, report }: SolveFlags, inputs: readonly string[]): void {
  if (out !== undefined) {
    requireWritable(out, inputs);
    if (BINARY_EXTENSIONS.includes(extname(out).toLowerCase())) {
      throw new InputError('invalid_option', `--out writes .csv or .json, not ${extname(out)}.`);
    }
  }
  if (report !== undefined) requireWritable(report, out === undefined ? inputs : [...inputs, out]);
}

function describeProgress({ phase, iterations, primalResidual, dualResidual, seconds }: Progress): string {
  const time = `${seconds.toFixed(1)} s`;
  if (phase === 'setup') return `Setting up, ${time}`;
  const checked = primalResidual !== undefined && dualResidual !== undefined;
  const residual = checked ? `, residual ${showNumber(Math.max(primalResidual, dualResidual), 2)}` : '';
  return `Solving: iteration ${iterations}${residual}, ${time}`;
}

export async function runSolver(problem: Problem, flags: SolveFlags): Promise<Run> {
  const { json: _json, out: _out, report, ...options } = flags;
  const history: Progress[] = [];
  let shownAt = 0;
  const onProgress = (progress: Progress): void => {
    if (report) history.push({ ...progress });
    if (progress.seconds - shownAt < PROGRESS_SECONDS) return;
    shownAt = progress.seconds;
    showProgress(describeProgress(progress));
  };
  const result = await withProgress('Setting up', () =>
    interruptible((signal) => solve(problem, { ...options, signal, onProgress })),
  );
  return { problem, result, history };
}

/** Files come first, so that whoever reads the printed result finds them; it is printed even if they fail. */
export async function present(run: Run, flags: SolveFlags, moreFields: readonly Field[] = []): Promise<void> {
  const { problem, result } = run;
  const written: Field[] = [];
  try {
    if (flags.out) {
      const format = extname(flags.out).toLowerCase() === '.json' ? 'json' : 'csv';
      writeAtomically(flags.out, formatPlan(result, problem.names, format));
      written.push(['Plan', flags.out]);
      if (result.status !== 'solved')
        printWarning(`The plan in ${flags.out} is not a solution: its status is ${result.status}.`);
    }
    if (flags.report) {
      const { renderReport } = await import('../report/report.js');
      writeAtomically(flags.report, renderReport(run));
      written.push(['Report', flags.report]);
    }
  } finally {
    if (flags.json) printJson(result);
    else printFields([...summarize(result, problem.names), ...moreFields, ...written]);
    for (const { message, code } of result.warnings) printWarning(`${message} [${code}]`);
  }
  process.exitCode = result.status === 'solved' ? EXIT.success : EXIT.unsolved;
}
