import type { Host } from '../../src/backend/host.js';
import { type Options, type Problem, type Result, solve } from '../../src/index.js';
import { drawPaperProblem, type PaperSizes } from '../../src/plants/paper.js';
import { Acceptance } from '../../src/solver/acceptance.js';
import { gradientDescent } from './gradient-descent.js';
import { type Method, PAPER_SETTINGS, SOLVERS } from './methods.js';
import { minresOnKkt } from './minres.js';
import { errorAgainstRiccati } from './plan-error.js';
import { kktResidual, type Observer, poseTracking, type Tracking } from './tracking.js';

export interface ResidualCurve extends PaperSizes {
  method: Method;
  iterations: number[];
  residuals: number[];
  /** Of the last iterate's plan. */
  error: number;
}

type Sample = (iteration: number, z: ArrayLike<number>) => void;

const ROUNDS = 10;
/** As in the authors' script for their figure. */
const MINRES_STOPPING = { iterations: 10_000, reduction: 5e-10 };

/** Samples lie about evenly on a logarithmic axis. */
function sampleAfter(iteration: number): number {
  return Math.ceil(1.2 * iteration);
}

/** A solve returns its best iterate. Making the acceptance test forget each earlier one turns that into its last. */
export async function solveToLastIterate(problem: Problem, options: Options): Promise<Result & { z: number[] }> {
  const { passes } = Acceptance.prototype;
  Acceptance.prototype.passes = function (this: Acceptance, ...candidate): boolean {
    this.best = undefined;
    return passes.apply(this, candidate);
  };
  try {
    const { z, ...result } = await solve(problem, { ...options, includeZ: true });
    if (!z) throw new Error(`The solve ended as ${result.status} with no iterate.`);
    return { ...result, z };
  } finally {
    Acceptance.prototype.passes = passes;
  }
}

/** Solves are deterministic, so a rerun that is cut short shows an earlier iterate. */
async function followSolver(problem: Problem, options: Options, sample: Sample): Promise<ArrayLike<number>> {
  const whole = await solveToLastIterate(problem, options);
  for (let maxIterations = 1; maxIterations < whole.info.iterations; maxIterations = sampleAfter(maxIterations)) {
    const { info, z } = await solveToLastIterate(problem, { ...options, maxIterations });
    sample(info.iterations, z);
  }
  sample(whole.info.iterations, whole.z);
  return whole.z;
}

function followBaseline(tracking: Tracking, method: 'minres' | 'gradientDescent', sample: Sample): ArrayLike<number> {
  let [iteration, due] = [0, 1];
  const observe: Observer = (z) => {
    if (++iteration < due) return;
    sample(iteration, z);
    due = sampleAfter(due);
  };
  const z =
    method === 'minres'
      ? minresOnKkt(tracking, MINRES_STOPPING, observe)
      : gradientDescent(tracking, { ...PAPER_SETTINGS, rounds: ROUNDS }, observe);
  sample(iteration, z);
  return z;
}

export async function measureResiduals(host: Host, request: PaperSizes & { method: Method }): Promise<ResidualCurve> {
  const { method } = request;
  const drawn = await drawPaperProblem(request);
  const tracking = await poseTracking(host, drawn);
  const residualAt = kktResidual(tracking);
  const samples = new Map<number, number>();
  const sample: Sample = (iteration, z) => samples.set(iteration, residualAt(z));
  const [z, trajectory] = [host.vector(tracking.columns), host.vector(tracking.rows)];
  z.set(
    method === 'minres' || method === 'gradientDescent'
      ? followBaseline(tracking, method, sample)
      : await followSolver(drawn.problem, SOLVERS[method], sample),
  );
  tracking.hankel.apply(z, trajectory);
  const error = await errorAgainstRiccati(drawn, trajectory);
  return { ...request, iterations: [...samples.keys()], residuals: [...samples.values()], error };
}
