// The loop's problem as a QP in the inputs alone, under `quadprog`, the dual active-set method of Goldfarb and Idnani.
// For given inputs the least cost is l2/2 r'(HH' + D)⁻¹r, where r holds the window, the inputs and the reference.
import { createRequire } from 'node:module';
import { dot, table } from '../../test/support/linear-algebra.js';
import { INPUT_LIMIT, type LoopProblem, type LoopStep } from './loop.js';

type Rows = readonly ArrayLike<number>[];
type SolveQp = (
  ...args: [
    hessian: number[][],
    linear: number[],
    normals: number[][],
    limits: number[],
    equalities: 0,
    factorised: number[],
  ]
) => { solution: number[]; message: string };

const { solveQP } = createRequire(import.meta.url)('quadprog') as { solveQP: SolveQp };

/** L⁻¹, where the matrix is LL'. */
function inverseRoot(matrix: Rows): Float64Array[] {
  const lower = matrix.map((_, i) => new Float64Array(i + 1));
  for (const [i, row] of lower.entries()) {
    for (let j = 0; j <= i; j++) {
      const rest = matrix[i][j] - dot(lower[j].subarray(0, j), row);
      row[j] = i === j ? Math.sqrt(rest) : rest / lower[j][j];
    }
  }
  const inverse = matrix.map(() => new Float64Array(matrix.length));
  for (const [i, row] of inverse.entries()) {
    row[i] = 1;
    for (let k = 0; k < i; k++) for (let j = 0; j <= k; j++) row[j] -= lower[i][k] * inverse[k][j];
    for (let j = 0; j <= i; j++) row[j] /= lower[i][i];
  }
  return inverse;
}

/** `quadprog` counts from 1. */
const fromOne = <T>(entries: readonly T[]): T[] => [entries[0], ...entries];

/** Sets up once. The function gives a step's planned inputs, and the time for its linear term and its solution. */
export function reducedQp({
  data,
  past,
  horizon,
  weights,
  regularization,
}: LoopProblem): (given: LoopStep['given']) => { inputs: number[]; seconds: number } {
  const { l2, slack } = regularization;
  const samples = data.u.map((u, k) => [...u, ...data.y[k]]);
  const [inputs, width, depth] = [data.u[0].length, samples[0].length, past + horizon];
  const hankel = Array.from({ length: depth * width }, (_, row) =>
    Float64Array.from(
      { length: samples.length - depth + 1 },
      (_, j) => samples[j + Math.floor(row / width)][row % width],
    ),
  );
  const noiseOn = (row: number): number => (row % width < inputs ? 0 : l2 / (row < past * width ? slack : weights.Q));
  const root = inverseRoot(
    hankel.map((a, i) => hankel.slice(0, i + 1).map((b, j) => dot(a, b) + (i === j ? noiseOn(i) : 0))),
  );
  const chosen = [...hankel.keys()].filter((row) => row >= past * width && row % width < inputs);
  const coupling = chosen.map((i) =>
    Float64Array.from(hankel.keys(), (j) => l2 * root.reduce((sum, row) => sum + row[i] * row[j], 0)),
  );
  // A reference that is the same at every step needs one column a channel.
  const gain = coupling.map((row) => {
    const onReference = table(width - inputs, horizon, (c, k) => row[(past + k) * width + inputs + c]);
    return Float64Array.from([
      ...row.subarray(0, past * width),
      ...onReference.map((steps) => steps.reduce((a, b) => a + b)),
    ]);
  });
  const size = chosen.length;
  const factor = inverseRoot(table(size, size, (i, j) => coupling[i][chosen[j]] + (i === j ? weights.R : 0)));
  const normals = fromOne(table(size, 2 * size, (i, j) => (j === i ? 1 : j === size + i ? -1 : 0)).map(fromOne));
  const limits = fromOne(new Array<number>(2 * size).fill(-INPUT_LIMIT));
  return ({ initial, reference }) => {
    // The solver overwrites its factor, and the copy is not timed.
    const inverse = fromOne(table(size, size, (i, j) => factor[j][i]).map(fromOne));
    const parameters = Float64Array.from([...initial.u.flatMap((u, k) => [...u, ...initial.y[k]]), ...reference.y]);
    const started = performance.now();
    const linear = fromOne(gain.map((row) => -dot(row, parameters)));
    const { solution } = solveQP(inverse, linear, normals, limits, 0, [0, 1]);
    return { seconds: (performance.now() - started) / 1000, inputs: solution.slice(1) };
  };
}
