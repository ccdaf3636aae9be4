// What `solve`, `predict` and `demo` share: running the solver, and giving out its result.

import { extname } from 'node:path';
import { DeepcError, InputError } from '../errors.js';
import { checkExcitation, solve } from '../index.js';
import { formatPlan } from '../io/format-plan.js';
import { shapeOf } from '../problem/channels.js';
import { checkProblem } from '../problem/check.js';
import type { Findings } from '../report/findings.js';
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

/** Rows of the Hankel matrix, and numbers in the data, up to which a second solve goes unnoticed. */
const SMALL = { rows: 1000, numbers: 2 ** 20 };
/** Likewise, up to which `check` takes seconds. Beyond, a report waits for it as long as the solve took, or `seconds`. */
const QUICK_CHECK = { rows: 400, numbers: 2 ** 18, seconds: 2 };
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

function isWithin(given: Problem, most: typeof SMALL): boolean {
  const { problem, lengths } = checkProblem(given);
  const { width, rows } = shapeOf(problem);
  const samples = lengths.reduce((a, b) => a + b);
  return rows + (problem.l1 > 0 ? samples : 0) <= most.rows && samples * width <= most.numbers;
}

/** A least-squares plan is its own prediction. The hankel predictor needs a second solve. */
function predictsCheaply(problem: Problem): boolean {
  return (problem.predictor ?? 'hankel') !== 'hankel' || isWithin(problem, SMALL);
}

/** What `check` finds, or why it found nothing: a plan that was made still gets its report. */
async function findingsFor({ problem, result }: Run, { threads }: SolveFlags, stop: AbortSignal): Promise<Findings> {
  const seconds = Math.max(QUICK_CHECK.seconds, result.info.setupSeconds + result.info.solveSeconds);
  const check = new AbortController();
  const abort = (): void => check.abort();
  const timer = isWithin(problem, QUICK_CHECK) ? undefined : setTimeout(abort, 1000 * seconds);
  stop.addEventListener('abort', abort);
  try {
    return await checkExcitation(problem, { threads, signal: check.signal });
  } catch (error) {
    if (stop.aborted || !(error instanceof DeepcError)) throw error;
    const why = check.signal.aborted ? 'That takes longer than the solve did: run webdeepc check.' : error.message;
    return { warnings: [{ code: 'no_prediction', message: `The data were not checked. ${why}` }] };
  } finally {
    clearTimeout(timer);
  }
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
  const includePrediction = report !== undefined || predictsCheaply(problem);
  const result = await withProgress('Setting up', () =>
    interruptible((signal) => solve(problem, { ...options, includePrediction, signal, onProgress })),
  );
  return { problem, result, history };
}

export function writePlan(path: string, result: Result, names: Problem['names']): void {
  writeAtomically(path, formatPlan(result, names, extname(path).toLowerCase() === '.json' ? 'json' : 'csv'));
  if (result.status !== 'solved')
    printWarning(`The plan in ${path} is not a solution: its status is ${result.status}.`);
}

/** Files come first, so that whoever reads the printed result finds them; it is printed even if they fail. */
export async function present(run: Run, flags: SolveFlags, moreFields: readonly Field[] = []): Promise<void> {
  const { problem, result } = run;
  const written: Field[] = [];
  try {
    if (flags.out) {
      writePlan(flags.out, result, problem.names);
      written.push(['Plan', flags.out]);
    }
    if (flags.report) {
      const { renderReport } = await import('../report/report.js');
      const findings = await withProgress('Checking the data for the report', () =>
        interruptible((signal) => findingsFor(run, flags, signal)),
      );
      writeAtomically(flags.report, renderReport({ ...run, findings }));
      written.push(['Report', flags.report]);
    }
  } finally {
    if (flags.json) printJson(result);
    else printFields([...summarize(result, problem.names), ...moreFields, ...written]);
    for (const { message, code } of result.warnings) printWarning(`${message} [${code}]`);
  }
  process.exitCode = result.status === 'solved' ? EXIT.success : EXIT.unsolved;
}
