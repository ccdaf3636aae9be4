// The one-step predictor as a stand-in for the plant: what `check` closes its trial loops on.

import type { Checkpoint } from '../../backend/backend.js';
import { asRow, type Dense, type Host, rowOf, submatrix } from '../../backend/host.js';
import { fitRecursion } from '../../data/recursion.js';
import { countWindows, recordedSignals } from '../../data/signals.js';
import { choleskyWithRidge, range } from '../../linalg/dense.js';
import { initialStages } from '../../problem/channels.js';
import type { CheckedData, CheckedProblem } from '../../problem/checked.js';
import { chooseScaling, type Scaling } from '../../problem/scaling.js';
import { Random } from '../../random.js';

/** In scaled units. A sample is the recorded channels and then a one. */
export interface FittedPlant {
  readonly host: Host;
  readonly scaling: Scaling;
  readonly order: number;
  /** From `order` samples and the next one's inputs to its outputs. */
  readonly coefficients: Dense;
  /** The samples of each experiment that is longer than the order, and what the fit leaves of its outputs from there on. */
  readonly records: readonly { readonly samples: Dense; readonly innovations: Dense }[];
  /** The innovations' root mean square, by output. */
  readonly noise: Float64Array;
  readonly isExact: boolean;
}

/** Steps over which the free response's growth is measured, after as many to let the strongest mode take over. */
const GROWTH_STEPS = 2000;
/** A setpoint's outputs lie within about this many deviations, however great the plant's gain. */
const OUTPUT_RANGE = 10;

export async function fitPlant(
  host: Host,
  problem: CheckedProblem,
  data: CheckedData,
  checkpoint: Checkpoint,
): Promise<FittedPlant> {
  const scaling = chooseScaling({ ...problem, predictor: 'hankel', l2: 0, projection: 0, l1: 0 }, data);
  const { recorded, first } = scaling;
  const [order, size, outputs] = [initialStages(scaling), recorded + 1, recorded - first.y];
  const signals = recordedSignals(host, data, scaling);
  const { coefficients, exactness } = await fitRecursion(
    host,
    signals,
    scaling,
    { ...problem, predictor: 'recursive' },
    checkpoint,
  );
  const squares = new Float64Array(outputs);
  const records = signals.lengths.flatMap((length, experiment) => {
    if (length <= order) return [];
    const [samples, innovations] = [host.matrix(length, size), host.matrix(length - order, outputs)];
    signals.read(experiment, 0, length, samples.data);
    host.transfer(innovations, submatrix(samples, order, first.y, innovations.rows, outputs));
    const windows = { ...samples, rows: innovations.rows, columns: coefficients.columns };
    host.multiply(innovations, windows, coefficients, { transposeB: true, scale: -1, accumulate: true });
    for (let i = 0; i < innovations.data.length; i++) squares[i % outputs] += innovations.data[i] ** 2;
    return [{ samples, innovations }];
  });
  const noise = squares.map((sum) => Math.sqrt(sum / countWindows(signals.lengths, order + 1)));
  return { host, scaling, order, coefficients, records, noise, isExact: exactness !== 'none' };
}

/** The factor by which the free response grows with each step: the largest modulus among the poles. */
export async function spectralRadius(
  { host, scaling, order, coefficients }: FittedPlant,
  checkpoint: Checkpoint,
): Promise<number> {
  const { recorded, first } = scaling;
  const size = recorded + 1;
  const window = host.vector((order + 1) * size);
  const [older, next] = [
    window.subarray(0, order * size),
    window.subarray(order * size + first.y, order * size + recorded),
  ];
  const random = new Random(1);
  for (let i = 0; i < older.length; i++) if (i % size >= first.y && i % size < recorded) older[i] = random.signed();
  let logGrowth = 0;
  for (let step = 0; step < 2 * GROWTH_STEPS; step++) {
    host.multiplyVector(next, coefficients, window);
    window.copyWithin(0, size);
    const norm = Math.sqrt(host.dot(older, older));
    if (norm === 0) return 0;
    host.setScaled(older, 1 / norm, older);
    if (step >= GROWTH_STEPS) logGrowth += Math.log(norm);
    await checkpoint();
  }
  return Math.exp(logGrowth / GROWTH_STEPS);
}

/** The sample nearest to `wanted` at which the plant rests. Distances count in `deviations`, and disturbances stay. */
export function equilibriumNear(
  { host, scaling, coefficients }: FittedPlant,
  wanted: Float64Array,
  deviations: Float64Array,
): Float64Array {
  const { recorded, first } = scaling;
  const [size, outputs] = [recorded + 1, coefficients.rows];
  const scratch = host.scope();
  const [balance, gram, factor] = [size, outputs, outputs].map((columns) => scratch.matrix(outputs, columns));
  const [sample, freedom, move] = range(3).map(() => scratch.vector(size));
  const imbalance = scratch.vector(outputs);
  for (let c = 0; c < outputs; c++) {
    rowOf(coefficients, c).forEach((coefficient, entry) => {
      rowOf(balance, c)[entry % size] += coefficient;
    });
    rowOf(balance, c)[first.y + c] -= 1;
  }
  sample.set([...wanted, 1]);
  freedom.set(deviations.map((deviation, c) => deviation * (c < first.d ? 1 : c < first.y ? 0 : OUTPUT_RANGE)));
  host.multiplyVector(imbalance, balance, sample);
  host.transfer(balance, balance, { weights: freedom });
  host.multiply(gram, balance, balance, { transposeB: true, symmetric: true });
  choleskyWithRidge(host, factor, gram, 0, Number.EPSILON);
  host.solveRows(factor, asRow(imbalance));
  host.solveRows(factor, asRow(imbalance), true);
  host.multiplyVector(move, balance, imbalance, { transpose: true });
  const equilibrium = wanted.map((value, c) => value - freedom[c] * move[c]);
  scratch.dispose();
  return equilibrium;
}
