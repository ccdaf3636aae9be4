// The `recursive` predictor: the least-squares prediction of one step (an ARX model), applied step by step.
import type { Checkpoint } from '../../backend/backend.js';
import { asRow, type Dense, type Host, rowOf, submatrix } from '../../backend/host.js';
import type { Signals } from '../../backend/spectra.js';
import { diagonalOf, range, withScratch } from '../../linalg/dense.js';
import { triangularise, unreflect } from '../../linalg/householder.js';
import { initialStages, type Shape } from '../../problem/channels.js';
import type { Formulation } from '../../problem/checked.js';
import { WEAKEST_DIRECTION } from '../../tuning.js';
import { RIDGE } from '../recursion.js';
import { entriesOf, factorWindows, increments } from '../windows.js';
import { integrateCoefficients } from './increments.js';

/**
 * Replaces `targets` by the least θ with θ · factor nearest to them. Where regressors depend on each other, as a constant
 * or repeated channel makes them, the outputs' noise would otherwise be fitted with their rounding errors.
 */
async function regress(host: Host, factor: Dense, targets: Dense, checkpoint: Checkpoint): Promise<void> {
  if (diagonalOf(factor).every((pivot) => pivot > Math.sqrt(Number.EPSILON))) {
    host.solveRows(factor, targets, true);
    return;
  }
  const first = await triangularise(host, factor, { matrices: [targets] }, WEAKEST_DIRECTION, checkpoint);
  const { rank } = first;
  const [equations, reflections] = [host.matrix(rank, factor.rows), host.matrix(rank, factor.rows)];
  host.transpose(equations, { ...factor, columns: rank });
  const second = await triangularise(host, equations, { matrices: [], reflections }, 0, checkpoint);
  const theta = host.vector(factor.rows);
  for (let output = 0; output < targets.rows; output++) {
    const row = rowOf(targets, output);
    theta.fill(0).set(second.order.map((equation) => row[equation]));
    host.solveRows({ ...equations, columns: rank }, asRow(theta.subarray(0, rank)));
    unreflect(host, reflections, theta);
    for (const [i, regressor] of first.order.entries()) row[regressor] = theta[i];
  }
}

/** The coefficients, laid out as a `Recursion` has them, from every window of `recordedSignals`. */
export function fitOneStep(
  host: Host,
  signals: Signals,
  shape: Shape,
  { feedthrough, offsetFree }: Pick<Formulation, 'feedthrough' | 'offsetFree'>,
  checkpoint: Checkpoint,
): Promise<Dense> {
  const { recorded, first } = shape;
  const [order, size] = [initialStages(shape), recorded + 1];
  const lags = offsetFree ? order - 1 : order;
  const regressors = [
    ...range(lags).flatMap((k) => entriesOf(size, k, 0, recorded)),
    ...(first.one === undefined ? [] : [lags * size - 1]),
    ...entriesOf(size, lags, 0, feedthrough ? first.y : 0),
  ];
  const entries = [...regressors, ...entriesOf(size, lags, first.y, recorded)];
  const coefficients = host.matrix(recorded - first.y, order * size + first.y);
  return withScratch(host, async (scratch) => {
    const windows = { depth: lags + 1, entries, ridge: regressors.map(() => RIDGE) };
    const { lower } = await factorWindows(
      scratch,
      offsetFree ? increments(scratch, signals) : signals,
      windows,
      checkpoint,
    );
    const fitted = submatrix(lower, regressors.length, 0, coefficients.rows, regressors.length);
    await regress(scratch, { ...lower, rows: regressors.length }, fitted, checkpoint);
    for (let output = 0; output < fitted.rows; output++) {
      const [from, to] = [rowOf(fitted, output), rowOf(coefficients, output).subarray((order - lags) * size)];
      for (const [i, entry] of regressors.entries()) to[entry] = from[i];
    }
    if (offsetFree) integrateCoefficients(coefficients, shape);
    return coefficients;
  });
}
