// The nonlinear predictor at one window, with its exact derivatives there. All sums over the Gaussians are combinations of
// the rows of a table, which the host's kernels do several times as fast as a loop here.
import { indexVector } from '../../backend/bound-kernels.js';
import { type Dense, type Host, rowOf, submatrix } from '../../backend/host.js';
import { range } from '../../linalg/dense.js';
import { FADE_LENGTH } from '../../tuning.js';
import { halfSquares, type KernelModel } from './model.js';

interface Tables {
  /** By entry of the window, and then for the constant: its parts in z, in the linear fit and in the correction. */
  readonly byEntry: Dense;
  /** By entry of z, that entry of each centre; and then -|centre|² / 2. */
  readonly byCoordinate: Dense;
  /** By Gaussian: 1, and for each output its height times (1, centre). */
  readonly heights: Dense;
  /** By Gaussian: 1, its centre, and the lower triangle of centre · centre'. */
  readonly moments: Dense;
}

function tablesOf(host: Host, { projection, centres, heights, linear, correction }: KernelModel): Tables {
  const [{ rows: count, columns: rank }, { rows: outputs, columns: entries }] = [centres, linear];
  const tables = {
    byEntry: host.matrix(entries, rank + 2 * outputs),
    byCoordinate: host.matrix(rank + 1, count),
    heights: host.matrix(count, 1 + outputs * (rank + 1)),
    moments: host.matrix(count, ((rank + 1) * (rank + 2)) / 2),
  };
  host.transpose(submatrix(tables.byEntry, entries - 1 - projection.columns, 0, projection.columns, rank), projection);
  host.transpose(submatrix(tables.byEntry, 0, rank, entries, outputs), linear);
  host.transpose(submatrix(tables.byEntry, 0, rank + outputs, entries, outputs), correction);
  host.transpose({ ...tables.byCoordinate, rows: rank }, centres);
  rowOf(tables.byCoordinate, rank).set(halfSquares(centres).map((half) => -half));
  for (let j = 0; j < count; j++) {
    const centre = [...rowOf(centres, j)];
    const byOutput = range(outputs).flatMap((c) => [1, ...centre].map((entry) => rowOf(heights, c)[j] * entry));
    const products = centre.flatMap((entry, a) => centre.slice(0, a + 1).map((other) => entry * other));
    rowOf(tables.heights, j).set([1, ...byOutput]);
    rowOf(tables.moments, j).set([1, ...centre, ...products]);
  }
  return tables;
}

/** `combine` writes to `sums` the table's rows times `weights`. */
interface Combiner {
  readonly weights: Float64Array;
  readonly sums: Float64Array;
  combine(): void;
}

function combinerOf(host: Host, table: Dense, weights = host.vector(table.rows)): Combiner {
  const [sums, start, picks] = [host.vector(table.columns), host.vector(table.columns), indexVector(host, table.rows)];
  picks.set(range(table.rows));
  const sum = host.bindCombination({ output: sums, start, scale: 1, table, picks, weights });
  return { weights, sums, combine: () => sum(table.rows) };
}

/** It allocates nothing after its construction, and ends with its host. */
export class Expansion {
  readonly outputs: Float64Array;
  private readonly model: KernelModel;
  private readonly maps: Combiner;
  /** Its weights are z, and its sums become the Gaussians. */
  private readonly exponents: Combiner;
  private readonly bumps: Combiner;
  private readonly moments: Combiner;
  /** By output, the kernel term before it is faded. */
  private readonly terms: Float64Array;
  private fade = 1;
  /** The fade's gradient by z is slope · z, and its Hessian is slope · I + curvature · zz'. */
  private fadeSlope = 0;
  private fadeCurvature = 0;

  private constructor(host: Host, model: KernelModel, tables: Tables) {
    this.model = model;
    this.outputs = new Float64Array(model.linear.rows);
    this.terms = new Float64Array(model.linear.rows);
    this.maps = combinerOf(host, tables.byEntry);
    this.exponents = combinerOf(host, tables.byCoordinate);
    this.bumps = combinerOf(host, tables.heights, this.exponents.sums);
    this.moments = combinerOf(host, tables.moments);
    for (const { weights } of [this.maps, this.exponents]) weights[weights.length - 1] = 1;
  }

  static several(host: Host, model: KernelModel, count: number): Expansion[] {
    const tables = tablesOf(host, model);
    return range(count).map(() => new Expansion(host, model, tables));
  }

  /** Σ k_j, which is small where the record has no windows like this one. */
  get density(): number {
    return this.bumps.sums[0];
  }

  /** Finds `outputs` for the window that begins at `start`. */
  moveTo(samples: Float64Array, start: number): void {
    const { maps, exponents, bumps, terms, outputs } = this;
    const { weights: window, sums: mapped } = maps;
    const { weights: z, sums: gaussians } = exponents;
    const rank = z.length - 1;
    for (let e = 0; e < window.length - 1; e++) window[e] = samples[start + e];
    maps.combine();
    let square = 0;
    for (let i = 0; i < rank; i++) {
      z[i] = mapped[i];
      square += z[i] * z[i];
    }
    exponents.combine();
    for (let j = 0; j < gaussians.length; j++) gaussians[j] = Math.exp(gaussians[j] - square / 2);
    bumps.combine();
    this.findFade(Math.sqrt(square));
    for (let c = 0; c < outputs.length; c++) {
      terms[c] = mapped[rank + outputs.length + c] + bumps.sums[1 + c * (rank + 1)];
      outputs[c] = mapped[rank + c] + this.fade * terms[c];
    }
  }

  /** Writes the outputs' derivatives by the window's entries, a row for each output. */
  writeSlopes({ data, stride }: Dense): void {
    const { terms, fade, fadeSlope } = this;
    const { data: projection, rows: rank, columns: reach } = this.model.projection;
    const { data: linear, columns } = this.model.linear;
    const { data: correction } = this.model.correction;
    const z = this.exponents.weights;
    const { sums } = this.bumps;
    const size = columns - 1;
    for (let c = 0, first = 1; c < terms.length; c++, first += rank + 1) {
      for (let e = 0, at = c * (size + 1); e < size; e++, at++)
        data[c * stride + e] = linear[at] + fade * correction[at];
      for (let i = 0, at = 0; i < rank; i++) {
        const slope = fade * (sums[first + 1 + i] - sums[first] * z[i]) + fadeSlope * terms[c] * z[i];
        for (let e = c * stride + size - reach, end = e + reach; e < end; e++) data[e] += slope * projection[at++];
      }
    }
  }

  /**
   * The Hessian of weights'outputs by the window is D'CD. The rows of D are those of P and then one more, which is
   * written to `direction`. C is written to the matrix.
   */
  writeCurvature(weights: Float64Array, direction: Float64Array, { data, stride }: Dense): void {
    const { moments, terms, fade, fadeSlope, fadeCurvature } = this;
    const { weights: z, sums: gaussians } = this.exponents;
    const rank = z.length - 1;
    let term = 0;
    for (let c = 0; c < terms.length; c++) term += weights[c] * terms[c];
    combineRows(direction, this.model.correction, weights);
    combineRows(moments.weights, this.model.heights, weights);
    for (let j = 0; j < gaussians.length; j++) moments.weights[j] *= gaussians[j];
    moments.combine();
    const { sums } = moments;
    for (let a = 0, at = rank + 1; a < rank; a++) {
      for (let b = 0; b <= a; b++, at++) {
        // The gradient of the Gaussians' sum, times z', and its transpose.
        const cross = sums[1 + a] * z[b] + z[a] * sums[1 + b] - 2 * sums[0] * z[a] * z[b];
        const own = sums[at] - cross - sums[0] * z[a] * z[b];
        data[a * stride + b] = fade * own + fadeSlope * cross + fadeCurvature * term * z[a] * z[b];
        data[b * stride + a] = data[a * stride + b];
      }
      data[a * stride + a] += fadeSlope * term - fade * sums[0];
      data[rank * stride + a] = fadeSlope * z[a];
      data[a * stride + rank] = fadeSlope * z[a];
    }
    data[rank * stride + rank] = 0;
  }

  /** With e the distance beyond the record over FADE_LENGTH of its radii, the fade is 1 / (1 + e²). */
  private findFade(norm: number): void {
    const { radius } = this.model;
    const length = FADE_LENGTH * radius;
    const excess = norm > radius ? (norm - radius) / length : 0;
    const fade = 1 / (1 + excess * excess);
    this.fade = fade;
    this.fadeSlope = excess > 0 ? (-2 * excess * fade * fade) / (length * norm) : 0;
    this.fadeCurvature =
      excess > 0 ? (((6 - 8 * fade) * fade * fade) / (length * length) - this.fadeSlope) / (norm * norm) : 0;
  }
}

function combineRows(sum: Float64Array, { data, stride }: Dense, weights: Float64Array): void {
  sum.fill(0);
  for (let c = 0; c < weights.length; c++)
    for (let j = 0; j < sum.length; j++) sum[j] += weights[c] * data[c * stride + j];
}
