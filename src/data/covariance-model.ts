import type { Checkpoint, Offload } from '../backend/backend.js';
import { type Dense, type Host, submatrix } from '../backend/host.js';
import type { Signals } from '../backend/spectra.js';
import { addToDiagonal, identity, range } from '../linalg/dense.js';
import type { Scaling } from '../problem/scaling.js';
import { GRAM_RIDGE, VARIANCE_MARGIN } from '../tuning.js';
import { laggedGram } from './gram.js';

/**
 * A model of the sample covariance HH': the first `order` stages have covariance `start`, and each later one is a
 * prediction from the `order` before it plus an innovation. The exact Gram matrix is the model with one wide stage.
 */
export interface CovarianceModel {
  readonly order: number;
  readonly width: number;
  readonly stages: number;
  /** Only its lower triangle holds. It covers the whole past window, which may have more than `order` stages. */
  readonly start: Dense;
  readonly innovation: Dense;
  /** Takes the stages before, oldest first, to the prediction. */
  readonly predictor: Dense;
  /** The predictor's square blocks, each transposed, oldest first. */
  readonly transposedLags: readonly Dense[];
  /** The first stages' mean and the prediction's constant term, which the covariances are taken about. */
  readonly mean?: { readonly start: Float64Array; readonly intercept: Float64Array };
  /** The variance that was added to every channel to make the fit well posed. */
  readonly ridge: number;
  /** About the least eigenvalue of HH' on the recorded rows; zero where that is not known. */
  readonly leastVariance: number;
}

export async function exactGramModel(
  host: Host,
  signals: Signals,
  depth: number,
  checkpoint: Checkpoint,
  offload?: Offload,
): Promise<CovarianceModel> {
  const innovation = await laggedGram(host, signals, depth, checkpoint, offload);
  const { rows } = innovation;
  addToDiagonal(innovation, GRAM_RIDGE);
  const [start, predictor] = [host.matrix(0, 0), host.matrix(rows, 0)];
  return {
    order: 0,
    width: rows,
    stages: 1,
    start,
    innovation,
    predictor,
    transposedLags: [],
    ridge: GRAM_RIDGE,
    leastVariance: 0,
  };
}

/** The modelled Gram matrix of increasing rows, in its lower triangle. Rows past the model's start count as independent. */
export function gramOfRows(
  host: Host,
  { order, start, innovation, mean }: CovarianceModel,
  rows: readonly number[],
): Dense {
  const known = order === 0 ? innovation : start;
  const gram = identity(host, rows.length);
  const modelled = rows.filter((row) => row < known.rows);
  const means = host.matrix(1, modelled.length);
  modelled.forEach((row, i) => {
    means.data[i] = mean?.start[row] ?? 0;
  });
  const runs = range(modelled.length).filter((i) => modelled[i] !== modelled[i - 1] + 1);
  const lengthOf = (run: number): number => (runs[run + 1] ?? modelled.length) - runs[run];
  for (const [a, i] of runs.entries()) {
    for (const [b, j] of runs.slice(0, a + 1).entries()) {
      const size = [lengthOf(a), lengthOf(b)] as const;
      host.transfer(submatrix(gram, i, j, ...size), submatrix(known, modelled[i], modelled[j], ...size));
    }
  }
  host.multiply(submatrix(gram, 0, 0, modelled.length, modelled.length), means, means, {
    transposeA: true,
    accumulate: true,
  });
  return gram;
}

/** A variance below this cannot be told from zero. */
export function varianceFloor({ ridge }: CovarianceModel, { precision: { rounding } }: Scaling): number {
  return VARIANCE_MARGIN * (ridge + rounding ** 2);
}
