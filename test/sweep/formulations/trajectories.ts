// Each predictor's trajectories by its definition, from dense matrices in the user's units. Nothing of src/ is used.
import { rowsOf } from '../../support/formulation.js';
import { addScaled, dot, norm, type Row, Span, table, unitVector } from '../../support/linear-algebra.js';

const RANK_FLOOR = 1e-11;

/** Every quantity is a row of coefficients on the unknowns v. */
export interface Trajectories {
  /** By stage and channel [u d y]. */
  stages: Row[][];
  one?: Row;
  z: Row[];
  /** (I - P)z */
  residue: Row[];
}

export function signalsOf(problem) {
  const experiments = [problem.data].flat();
  const key: 'x' | 'y' = experiments[0].x ? 'x' : 'y';
  const parts = experiments.map((experiment) =>
    ['u', 'd', key].map((name) => experiment[name] && rowsOf(experiment[name])),
  );
  const [inputs, disturbances, outputs] = parts[0].map((rows) => rows?.[0].length ?? 0);
  const records: number[][][] = parts.map(([u, d, y]) => u.map((row, t) => [...row, ...(d?.[t] ?? []), ...y[t]]));
  return { key, inputs, disturbances, outputs, records };
}

function windowsOf({ past, offsetFree }, records: number[][][], depth: number): Row[][] {
  const starts = records.flatMap((record) =>
    record.slice(depth - 1).map((_, start) => record.slice(start, start + depth)),
  );
  return table(depth, records[0][0].length, (k, c) =>
    Float64Array.from(starts, (window) => window[k][c] - (offsetFree ? window[past - 1][c] : 0)),
  );
}

const normalised = (rows: Row[]) =>
  rows.map((row) => addScaled(new Float64Array(row.length), 1 / (norm(row) || 1), row));

/** Orthonormal vectors that span the rows. */
function basisOf(rows: Row[]) {
  const span = new Span(normalised(rows), rows[0].length, RANK_FLOOR);
  return Array.from({ length: span.rank }, (_, i) => span.vectorAt(unitVector(span.rank, i)));
}

function combine(weights: ArrayLike<number>, rows: Row[]) {
  return rows.reduce((sum, row, i) => addScaled(sum, weights[i], row), new Float64Array(rows[0].length));
}

function byRecursion(problem, records: number[][][], drivers: number, affine: boolean): Trajectories {
  const { past = 0, horizon, offsetFree, feedthrough } = problem;
  const [lags, width] = [past || 1, records[0][0].length];
  const regressorsOf = (window: Row[][], one: Row) => [
    ...window.slice(0, lags).flat(),
    ...window[lags].slice(0, feedthrough ? drivers : 0),
    ...(affine ? [one] : []),
  ];
  const H = windowsOf(problem, records, lags + 1);
  const regressors = regressorsOf(
    H,
    H[0][0].map(() => 1),
  );
  const span = new Span(normalised(regressors), H[0][0].length, RANK_FLOOR);
  const theta = H[lags]
    .slice(drivers)
    .map((target) => span.combinationFor(target).map((weight, i) => weight / (norm(regressors[i]) || 1)));

  const size = lags * width + (past + horizon - lags) * drivers + Number(affine);
  let next = 0;
  const stages = table(past + horizon, width, (k, c) =>
    k < lags || c < drivers ? unitVector(size, next++) : new Float64Array(size),
  );
  const one = affine ? unitVector(size, next) : undefined;
  for (let k = lags; k < stages.length; k++) {
    const origin = stages[k - 1].map((row) => (offsetFree ? row : new Float64Array(size)));
    const window = stages
      .slice(k - lags, k + 1)
      .map((stage) => stage.map((row, c) => addScaled(row.slice(), -1, origin[c])));
    for (const [i, weights] of theta.entries()) {
      stages[k][drivers + i] = addScaled(combine(weights, regressorsOf(window, one)), 1, origin[drivers + i]);
    }
  }
  return { stages, one, z: [], residue: [] };
}

export function trajectoriesOf(problem): Trajectories {
  const { past = 0, horizon, predictor, offsetFree, regularization = {} } = problem;
  const { inputs, disturbances, records } = signalsOf(problem);
  const [drivers, affine] = [inputs + disturbances, Boolean(problem.affine && !offsetFree)];
  if (predictor === 'recursive') return byRecursion(problem, records, drivers, affine);

  const H = windowsOf(problem, records, past + horizon);
  const [columns, width] = [H[0][0].length, H[0].length];
  const ones = affine ? [new Float64Array(columns).fill(1)] : [];
  const V = basisOf([...H.flatMap((stage, k) => stage.slice(0, k < (past || 1) ? width : drivers)), ...ones]);
  const each = Array.from({ length: regularization.l1 ? columns : 0 }, (_, j) => unitVector(columns, j));
  const Z = predictor === 'subspace' ? V : regularization.l1 ? each : basisOf([...H.flat(), ...ones]);
  const constants = offsetFree ? width : 0;
  const pad = (entries: number[], c = -1) =>
    Float64Array.from([...entries, ...Array.from({ length: constants }, (_, i) => Number(i === c))]);
  const image = (row: Row, c?: number) =>
    pad(
      Z.map((z) => dot(row, z)),
      c,
    );
  const residues = Z.map((z) =>
    addScaled(
      z.slice(),
      -1,
      combine(
        V.map((v) => dot(v, z)),
        V,
      ),
    ),
  );
  const byEntry = (vectors: Row[]) =>
    Array.from({ length: columns }, (_, j) => pad(vectors.map((vector) => vector[j])));
  return {
    stages: H.map((stage) => stage.map(image)),
    one: affine ? image(ones[0]) : undefined,
    z: byEntry(Z),
    // On exact data rounding is all that is left, and it must not count as a cost.
    residue: byEntry(residues.map((residue) => (norm(residue) > RANK_FLOOR ? residue : residue.fill(0)))),
  };
}
