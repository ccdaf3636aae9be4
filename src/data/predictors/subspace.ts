// The `subspace` predictor at any size: with Φ the regressors' rows of H, the response to regressors φ is HΦ'(ΦΦ')⁻¹φ.
// Only the factor of ΦΦ' is dense. Favoreel, De Moor and Gevers, "SPC: subspace predictive control", IFAC World Congress, 1999.
import type { Checkpoint } from '../../backend/backend.js';
import { type Dense, type ExactHankel, type Host, rowOf, submatrix } from '../../backend/host.js';
import type { Signals } from '../../backend/spectra.js';
import { regressorRows, type Shape } from '../../problem/channels.js';
import { WEAKEST_DIRECTION } from '../../tuning.js';
import { factorWindows, increments } from '../windows.js';

/** Each takes trajectories as the rows of a matrix, and works in place. */
export interface SubspacePredictor {
  /** Replaces each trajectory by Hz, where z is the least that has its regressors. Writes those z if there is room. */
  respond(trajectories: Dense, z?: Dense): void;
  respondTranspose(trajectories: Dense): void;
}

/** With `offsetFree` the regressors are increments, and the last past sample gives the levels. `signals` have every channel. */
export async function fitSubspace(
  host: Host,
  signals: Signals,
  hankel: ExactHankel,
  shape: Shape,
  offsetFree: boolean,
  checkpoint: Checkpoint,
): Promise<SubspacePredictor> {
  const { width, depth, recorded, past } = shape;
  const lag = offsetFree ? width : 0;
  const rows = regressorRows(shape).filter((row) => row >= lag);
  const windows = {
    depth: depth - Number(offsetFree),
    entries: rows.map((row) => row - lag),
    ridge: rows.map(() => WEAKEST_DIRECTION),
  };
  const { lower: factor } = await factorWindows(
    host,
    offsetFree ? increments(host, signals) : signals,
    windows,
    checkpoint,
  );

  /** Replaces φ by the a with z = H'a. The map is symmetric. */
  const invert = (scratch: Host, trajectories: Dense): void => {
    const regressors = scratch.matrix(trajectories.rows, rows.length);
    const each = (visit: (w: Float64Array, x: Float64Array) => void): void => {
      for (let i = 0; i < trajectories.rows; i++) visit(rowOf(trajectories, i), rowOf(regressors, i));
    };
    each((w, x) => {
      for (let j = 0; j < rows.length; j++) x[j] = w[rows[j]] - (lag && w[rows[j] - lag]);
      w.fill(0);
    });
    host.solveRows(factor, regressors);
    host.solveRows(factor, regressors, true);
    each((w, x) => {
      for (let j = 0; j < rows.length; j++) w[rows[j]] += x[j];
      for (let j = 0; lag && j < rows.length; j++) w[rows[j] - lag] -= x[j];
    });
  };
  const stage = (trajectories: Dense, k: number): Dense =>
    submatrix(trajectories, 0, k * width, trajectories.rows, recorded);
  const throughData = (
    scratch: Host,
    trajectories: Dense,
    z = scratch.matrix(trajectories.rows, hankel.spectra.layout.columns),
  ): void => {
    hankel.applyTransposeMany(trajectories, z);
    hankel.applyMany(z, trajectories);
  };
  const withLevels = (trajectories: Dense, work: (scratch: Host, levels: Dense) => void): void => {
    const scratch = host.scope();
    try {
      work(scratch, scratch.matrix(trajectories.rows, recorded));
    } finally {
      scratch.dispose();
    }
  };
  return {
    respond: (trajectories, z): void =>
      withLevels(trajectories, (scratch, levels) => {
        if (offsetFree) host.transfer(levels, stage(trajectories, past - 1));
        invert(scratch, trajectories);
        throughData(scratch, trajectories, z);
        if (!offsetFree) return;
        host.transfer(levels, stage(trajectories, past - 1), { scale: -1, accumulate: true });
        for (let k = 0; k < depth; k++) host.transfer(stage(trajectories, k), levels, { accumulate: true });
      }),
    respondTranspose: (trajectories): void =>
      withLevels(trajectories, (scratch, levels) => {
        for (let k = 0; offsetFree && k < depth; k++)
          host.transfer(levels, stage(trajectories, k), { accumulate: true });
        if (offsetFree) host.transfer(stage(trajectories, past - 1), levels, { scale: -1, accumulate: true });
        throughData(scratch, trajectories);
        invert(scratch, trajectories);
        if (offsetFree) host.transfer(stage(trajectories, past - 1), levels, { accumulate: true });
      }),
  };
}
