import { type Status, solve } from '../../src/index.js';
import { drawPaperProblem, type PaperSizes } from '../../src/plants/paper.js';
import { SOLVERS, type Solver } from './methods.js';
import { errorAgainstRiccati } from './plan-error.js';

export interface SolvePoint extends PaperSizes {
  method: Solver;
  samples: number;
  status: Status;
  iterations: number;
  /** Set-up included. */
  seconds: number;
  error: number;
  /** The process's peak resident memory, with the record in it. */
  peakBytes: number;
}

export async function measureSolve(request: PaperSizes & { method: Solver; timeLimit?: number }): Promise<SolvePoint> {
  const { timeLimit, ...point } = request;
  const drawn = await drawPaperProblem(point);
  const started = performance.now();
  const { status, info, u, x = [] } = await solve(drawn.problem, { ...SOLVERS[point.method], timeLimit });
  const seconds = (performance.now() - started) / 1000;
  const peakBytes = 1024 * process.resourceUsage().maxRSS;
  const trajectory = u.flatMap((inputs, step) => [...x[step], ...inputs]);
  const error = await errorAgainstRiccati(drawn, trajectory);
  const [samples] = drawn.problem.data.u.shape;
  return { ...point, samples, status, iterations: info.iterations, seconds, error, peakBytes };
}
