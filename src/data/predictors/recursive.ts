// The `recursive` predictor: the least-squares prediction of one step (an ARX model), applied step by step.
import type { Checkpoint } from '../../backend/backend.js';
import { type Dense, type Host, rowOf, submatrix } from '../../backend/host.js';
import type { Signals } from '../../backend/spectra.js';
import { range, withScratch } from '../../linalg/dense.js';
import { initialStages, type Shape } from '../../problem/channels.js';
import type { Formulation } from '../../problem/checked.js';
import { RIDGE } from '../recursion.js';
import { integrateCoefficients } from './increments.js';
import { entriesOf, factorWindows, increments } from './windows.js';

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
    const lower = await factorWindows(
      scratch,
      offsetFree ? increments(scratch, signals) : signals,
      windows,
      checkpoint,
    );
    const fitted = submatrix(lower, regressors.length, 0, coefficients.rows, regressors.length);
    host.solveRows({ ...lower, rows: regressors.length }, fitted, true);
    for (let output = 0; output < fitted.rows; output++) {
      const [from, to] = [rowOf(fitted, output), rowOf(coefficients, output).subarray((order - lags) * size)];
      for (const [i, entry] of regressors.entries()) to[entry] = from[i];
    }
    if (offsetFree) integrateCoefficients(coefficients, shape);
    return coefficients;
  });
}
