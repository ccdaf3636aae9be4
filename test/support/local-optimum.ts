// A nonlinear least-squares solver that only evaluates its problem: Gauss-Newton on central differences, with quadprog.
import { solveQP } from 'quadprog';

/** Minimise |residuals|² / 2 + prices · x, with every entry of `margins` at or above zero. */
export interface Evaluation {
  residuals: number[];
  margins: number[];
}

interface Search {
  evaluate(x: number[]): Evaluation | Promise<Evaluation>;
  start: number[];
  prices?: number[];
  /** The step at which it ends. The entries of x should be of about unit size. */
  tolerance: number;
  iterations: number;
}

const NUDGE = 1e-4;
const PENALTY = 1e3;

const dot = (a: number[], b: number[]) => a.reduce((sum, value, i) => sum + value * b[i], 0);
/** quadprog counts from 1. */
const fromOne = <Entry>(entries: Entry[]) => [undefined, ...entries];

export async function findLocalOptimum({
  evaluate,
  start,
  prices = start.map(() => 0),
  tolerance,
  iterations,
}: Search) {
  const meritOf = ({ residuals, margins }: Evaluation, x: number[]) =>
    dot(residuals, residuals) / 2 + dot(prices, x) + PENALTY * margins.reduce((sum, m) => sum + Math.max(0, -m), 0);
  let [x, present] = [start, await evaluate(start)];
  for (let iteration = 0; iteration < iterations; iteration++) {
    const slopes: Evaluation[] = [];
    for (const i of x.keys()) {
      const [up, down] = [await evaluate(x.with(i, x[i] + NUDGE)), await evaluate(x.with(i, x[i] - NUDGE))];
      const slopeOf = (key: keyof Evaluation) => up[key].map((value, j) => (value - down[key][j]) / (2 * NUDGE));
      slopes.push({ residuals: slopeOf('residuals'), margins: slopeOf('margins') });
    }
    const { solution, message } = solveQP(
      fromOne(
        slopes.map((a, i) => fromOne(slopes.map((b, j) => dot(a.residuals, b.residuals) + (i === j ? 1e-6 : 0)))),
      ),
      fromOne(slopes.map(({ residuals }, i) => -dot(residuals, present.residuals) - prices[i])),
      fromOne(slopes.map(({ margins }) => fromOne(margins))),
      fromOne(present.margins.map((margin) => -margin)),
    );
    if (message) throw new Error(message);
    const step: number[] = solution.slice(1);
    const along = (length: number) => x.map((value, i) => value + length * step[i]);
    const size = Math.max(...step.map(Math.abs));
    if (size <= tolerance) return { x: along(1), isConverged: true };
    const before = meritOf(present, x);
    let length = 2;
    do {
      length /= 2;
      present = await evaluate(along(length));
    } while (length * size > 1e-2 && !(meritOf(present, along(length)) <= before));
    x = along(length);
  }
  return { x, isConverged: false };
}
