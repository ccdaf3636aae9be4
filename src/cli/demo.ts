import { drawPaperProblem, type PaperSizes } from '../plants/paper.js';
import { riccatiPlan } from '../plants/riccati.js';
import { showNumber } from '../report/numbers.js';
import type { Result } from '../types.js';
import { interruptible } from './interrupt.js';
import { present, requireOutputs, runSolver, type SolveFlags } from './planning.js';
import { withProgress } from './terminal.js';

/** `expected` has a row [x u] a step. */
function relativeError({ x = [], u }: Result, expected: readonly number[][]): number {
  const found = u.flatMap((inputs, step) => [...x[step], ...inputs]);
  const norm = (values: number[]): number => Math.sqrt(values.reduce((sum, value) => sum + value * value, 0));
  return norm(expected.flat().map((value, index) => value - found[index])) / norm(expected.flat());
}

export async function demoCommand({ states, inputs, horizon, seed, ...flags }: PaperSizes & SolveFlags): Promise<void> {
  requireOutputs(flags, []);
  const drawn = await withProgress('Drawing the plant and its data', () =>
    interruptible((signal) => drawPaperProblem({ states, inputs, horizon, seed, signal })),
  );
  const run = await runSolver(drawn.problem, flags);
  const error = relativeError(
    run.result,
    await withProgress("Finding the true plant's plan", () => riccatiPlan(drawn)),
  );
  const result = { ...run.result, error };
  const samples = drawn.problem.data.u.shape[0];
  await present({ ...run, result }, flags, [
    ['Plant', `n = ${states}, m = ${inputs}, L = ${horizon}, seed ${seed}; ${samples} samples`],
    ['Error', `${showNumber(error, 2)} relative to the true plant's optimal plan`],
  ]);
}
