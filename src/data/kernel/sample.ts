// The windows that a kernel term is fitted to, and least squares on their affine regressors.
import { type Dense, type Host, rowOf, submatrix } from '../../backend/host.js';
import type { Signals } from '../../backend/spectra.js';
import { cloneMatrix, selectRows } from '../../linalg/dense.js';
import type { Shape } from '../../problem/channels.js';
import { KERNEL_WINDOWS, SAMPLES_A_COEFFICIENT, VISIBLE_PIVOT } from '../../tuning.js';
import { countWindows } from '../signals.js';
import { windowsOf } from '../windows.js';

const GOLDEN = (1 + Math.sqrt(5)) / 2;

/** Each column belongs to one window. */
export interface Sample {
  /** The recorded channels of its samples, oldest first, and then a one. */
  readonly regressors: Dense;
  /** The outputs that followed. */
  readonly targets: Dense;
}

/** At most `wanted` windows, evenly spread. `signals` are the `recordedSignals`. */
export function readSample(host: Host, signals: Signals, shape: Shape, order: number, wanted: number): Sample {
  const { recorded, first } = shape;
  const [size, total] = [order * recorded, countWindows(signals.lengths, order + 1)];
  const affordable = Math.max(SAMPLES_A_COEFFICIENT * size, Math.min(wanted, KERNEL_WINDOWS.numbers / size));
  const count = Math.min(total, Math.floor(affordable));
  const [regressors, targets] = [host.matrix(size + 1, count), host.matrix(recorded - first.y, count)];
  const scratch = host.scope();
  let [taken, before] = [0, 0];
  for (const windows of windowsOf(scratch, signals, order + 1)) {
    // Each comes from its own stretch, at a place that the golden ratio moves, so no period of the record is favoured.
    for (; taken < count; taken++) {
      const [start, end] = [taken, taken + 1].map((i) => Math.floor((i * total) / count));
      const index = start + Math.floor((end - start) * ((taken * GOLDEN) % 1)) - before;
      if (index >= windows.rows) break;
      const window = rowOf(windows, index);
      for (let e = 0; e < size; e++) regressors.data[e * count + taken] = window[e + Math.floor(e / recorded)];
      for (let c = 0; c < targets.rows; c++) targets.data[c * count + taken] = window[size + order + first.y + c];
    }
    before += windows.rows;
  }
  scratch.dispose();
  rowOf(regressors, size).fill(1);
  return { regressors, targets };
}

/** The newest `count` entries of the windows. */
export function newestEntries({ regressors }: Sample, count: number): Dense {
  return submatrix(regressors, regressors.rows - 1 - count, 0, count, regressors.columns);
}

/** Rows that are independent to `floor`, given the lower triangle of their Gram matrix; and L⁻¹, which whitens those. */
export function independentRows(host: Host, gram: Dense, floor: number): { rows: Int32Array; whitening: Dense } {
  const { rank, order } = host.pivotedCholesky(gram, floor);
  const whitening = cloneMatrix(host, submatrix(gram, 0, 0, rank, rank));
  host.invertLower(whitening);
  return { rows: order.slice(0, rank), whitening };
}

/** Least squares on a sample's regressors. Those that the others explain, such as a constant channel, get no part. */
export class AffineFit {
  readonly sample: Sample;
  /** What it leaves of the targets, and how many degrees of freedom those have. */
  readonly residuals: Dense;
  readonly freedom: number;
  private readonly kept: Int32Array;
  private readonly whitening: Dense;
  private readonly orthonormal: Dense;

  constructor(host: Host, sample: Sample) {
    const { regressors, targets } = sample;
    const gram = host.matrix(regressors.rows, regressors.rows);
    host.multiply(gram, regressors, regressors, { transposeB: true, symmetric: true });
    const { rows, whitening } = independentRows(host, gram, VISIBLE_PIVOT * regressors.columns);
    this.sample = sample;
    this.kept = rows;
    this.whitening = whitening;
    this.orthonormal = host.matrix(rows.length, regressors.columns);
    host.multiply(this.orthonormal, whitening, selectRows(host, regressors, rows));
    this.freedom = regressors.columns - rows.length;
    this.residuals = cloneMatrix(host, targets);
    this.remove(host, this.residuals);
  }

  /** Takes out of each row all that the regressors explain. */
  remove(host: Host, rows: Dense): void {
    host.multiply(rows, this.components(host, rows), this.orthonormal, { scale: -1, accumulate: true });
  }

  /** Writes each row's coefficients to the zeros of `coefficients`. */
  regress(host: Host, rows: Dense, coefficients: Dense): void {
    const found = host.matrix(rows.rows, this.kept.length);
    host.multiply(found, this.components(host, rows), this.whitening);
    for (let c = 0; c < rows.rows; c++)
      for (const [i, entry] of this.kept.entries()) rowOf(coefficients, c)[entry] = rowOf(found, c)[i];
  }

  private components(host: Host, rows: Dense): Dense {
    const components = host.matrix(rows.rows, this.kept.length);
    host.multiply(components, rows, this.orthonormal, { transposeB: true });
    return components;
  }
}
