import { asRow, type Dense, type Host, submatrix } from '../../src/backend/host.js';
import type { PaperProblem } from '../../src/plants/paper.js';
import { fftProducts, type Products, recordOf } from './hankel.js';

/** The paper's problem in its own units: minimise ½|Hz - target|² subject to Pz = x⁰, so that S = H'H. */
export interface Tracking {
  readonly host: Host;
  readonly hankel: Products;
  readonly record: Dense;
  readonly rows: number;
  readonly columns: number;
  /** P is the first `states` rows of H. */
  readonly states: number;
  /** The setpoint at every step. */
  readonly target: Float64Array;
  /** x⁰ */
  readonly initial: readonly number[];
}

/** Called with the iterate after each iteration. */
export type Observer = (z: Float64Array) => void;

export async function poseTracking(host: Host, drawn: PaperProblem): Promise<Tracking> {
  const { horizon, initial } = drawn.problem;
  const record = recordOf(host, drawn);
  const target = host.vector(horizon * record.columns);
  for (let step = 0; step < horizon; step++) target.set(drawn.setpoint, step * record.columns);
  const hankel = await fftProducts(host, record, horizon);
  const columns = record.rows - horizon + 1;
  return { host, hankel, record, rows: target.length, columns, states: initial.x.length, target, initial: initial.x };
}

/** Writes Hz - target into `misfit`, and returns the constraint's gap Pz - x⁰. */
export function measureMisfit(tracking: Tracking, z: Float64Array, misfit: Float64Array): number[] {
  tracking.hankel.apply(z, misfit);
  const gap = tracking.initial.map((value, i) => misfit[i] - value);
  tracking.host.addScaled(misfit, -1, tracking.target);
  return gap;
}

/** The norm of the paper's residual [∇cost(z) - P'λ; Pz - x⁰], at the λ that makes it least. */
export function kktResidual(tracking: Tracking): (z: ArrayLike<number>) => number {
  const { host, hankel, record, rows, columns, states } = tracking;
  const transposedP = submatrix(record, 0, 0, columns, states);
  const factor = host.matrix(states, states);
  host.multiply(factor, transposedP, transposedP, { transposeA: true });
  if (!host.cholesky(factor)) throw new Error('The recorded states are linearly dependent.');
  const [point, gradient, misfit, multipliers] = [columns, columns, rows, states].map((size) => host.vector(size));
  return (z) => {
    point.set(z);
    const gap = measureMisfit(tracking, point, misfit);
    hankel.applyTranspose(misfit, gradient);
    // The second pass removes what the normal equations lose to rounding.
    for (let pass = 0; pass < 2; pass++) {
      host.multiplyVector(multipliers, transposedP, gradient, { transpose: true });
      host.solveRows(factor, asRow(multipliers));
      host.solveRows(factor, asRow(multipliers), true);
      host.multiplyVector(gradient, transposedP, multipliers, { scale: -1, accumulate: true });
    }
    return Math.hypot(Math.sqrt(host.dot(gradient, gradient)), ...gap);
  };
}
