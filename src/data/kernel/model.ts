// The nonlinear one-step predictor, in the solver's units. With x the window, oldest sample first, and z = Px:
//
//   y = linear(x) + fade(z) · (correction(x) + Σ heights_j k_j(z)),   k_j(z) = exp(-|z - centre_j|² / 2).
//
// `linear` is the affine fit of `recursive`, and `correction` is what fitting it together with the Gaussians adds to it.
// The fade is 1 as far as the record reaches, and falls to 0 beyond. It falls slowly, since its own slope acts as a gain.
import type { Dense } from '../../backend/host.js';
import { FADE_LENGTH } from '../../tuning.js';

export interface KernelTerm {
  /** P. It reads the newest entries of the window. */
  readonly projection: Dense;
  /** A row for each Gaussian. */
  readonly centres: Dense;
  /** These two have a row for each output. An affine map's last column is its constant. */
  readonly heights: Dense;
  readonly correction: Dense;
  /** The largest |z| and the least Σ k_j in the record. */
  readonly radius: number;
  readonly density: number;
}

/** Of the record's samples: each channel's extremes, the inverse root of their covariance, and their largest norm in it. */
export interface Region {
  readonly lowest: Float64Array;
  readonly highest: Float64Array;
  readonly whitening: Dense;
  readonly farthest: number;
}

/** Its matrices are contiguous. A linear plant's term has no Gaussians. */
export interface KernelModel extends KernelTerm {
  /** The samples in a window. */
  readonly order: number;
  readonly linear: Dense;
  readonly region: Region;
}

/** The predictor at one window, with its exact derivatives there. It allocates nothing after its construction. */
export class Expansion {
  readonly outputs: Float64Array;
  private readonly model: KernelModel;
  private fade = 1;
  /** The fade's gradient by z is slope · z, and its Hessian is slope · I + curvature · zz'. */
  private fadeSlope = 0;
  private fadeCurvature = 0;
  private readonly z: Float64Array;
  private readonly gaussians: Float64Array;
  /** By output, the kernel term before it is faded. */
  private readonly terms: Float64Array;
  /** The gradient by z of a sum of the Gaussians, and the heights of a weighted sum of the outputs. */
  private readonly gradient: Float64Array;
  private readonly mixture: Float64Array;

  constructor(model: KernelModel) {
    const { centres, linear } = model;
    this.model = model;
    this.outputs = new Float64Array(linear.rows);
    this.terms = new Float64Array(linear.rows);
    this.z = new Float64Array(centres.columns);
    this.gradient = new Float64Array(centres.columns);
    this.gaussians = new Float64Array(centres.rows);
    this.mixture = new Float64Array(centres.rows);
  }

  /** Finds `outputs` for the window that begins at `start`. */
  moveTo(samples: Float64Array, start: number): void {
    const { z, gaussians, terms, outputs } = this;
    const { projection, centres, heights, correction, linear } = this.model;
    const size = linear.columns - 1;
    const reach = projection.columns;
    for (let i = 0; i < z.length; i++) z[i] = dotAt(projection.data, i * reach, samples, start + size - reach, reach);
    const points = centres.data;
    for (let j = 0, at = 0; j < gaussians.length; j++) {
      let square = 0;
      for (let i = 0; i < z.length; i++, at++) square += (z[i] - points[at]) * (z[i] - points[at]);
      gaussians[j] = Math.exp(-square / 2);
    }
    this.findFade();
    for (let c = 0, row = 0; c < outputs.length; c++, row += size + 1) {
      const bumps = dotAt(heights.data, c * gaussians.length, gaussians, 0, gaussians.length);
      terms[c] = dotAt(correction.data, row, samples, start, size) + correction.data[row + size] + bumps;
      outputs[c] = dotAt(linear.data, row, samples, start, size) + linear.data[row + size] + this.fade * terms[c];
    }
  }

  /** Writes the outputs' derivatives by the window's entries, a row for each output. */
  writeSlopes({ data, stride }: Dense): void {
    const { z, gradient, terms, fade, fadeSlope } = this;
    const { projection, heights, correction, linear } = this.model;
    const size = linear.columns - 1;
    const reach = projection.columns;
    for (let c = 0; c < terms.length; c++) {
      this.differentiate(heights.data, c * heights.columns);
      for (let e = 0, at = c * (size + 1); e < size; e++, at++)
        data[c * stride + e] = linear.data[at] + fade * correction.data[at];
      for (let i = 0, at = 0; i < z.length; i++) {
        const slope = fade * gradient[i] + fadeSlope * terms[c] * z[i];
        for (let e = c * stride + size - reach, end = e + reach; e < end; e++) data[e] += slope * projection.data[at++];
      }
    }
  }

  /**
   * The Hessian of weights'outputs by the window is D'CD. The rows of D are those of P and then one more, which is
   * written to `direction`. C is written to `curvature`.
   */
  writeCurvature(weights: Float64Array, direction: Float64Array, { data, stride }: Dense): void {
    const { z, gaussians, mixture, gradient, terms, fade, fadeSlope, fadeCurvature } = this;
    const { centres, heights, correction } = this.model;
    const rank = z.length;
    const term = dotAt(weights, 0, terms, 0, terms.length);
    combineRows(mixture, heights, weights);
    combineRows(direction, correction, weights);
    if (fadeSlope !== 0) this.differentiate(mixture, 0);
    for (let a = 0; a < rank; a++) {
      for (let b = 0; b <= a; b++)
        data[a * stride + b] =
          fadeSlope * (z[a] * gradient[b] + gradient[a] * z[b]) + fadeCurvature * term * z[a] * z[b];
      data[rank * stride + a] = fadeSlope * z[a];
    }
    const points = centres.data;
    let diagonal = fadeSlope * term;
    for (let j = 0, at = 0; j < gaussians.length; j++, at += rank) {
      const height = fade * mixture[j] * gaussians[j];
      diagonal -= height;
      for (let a = 0; a < rank; a++) {
        const part = height * (points[at + a] - z[a]);
        for (let b = 0; b <= a; b++) data[a * stride + b] += part * (points[at + b] - z[b]);
      }
    }
    for (let a = 0; a < rank; a++) data[a * stride + a] += diagonal;
    data[rank * stride + rank] = 0;
    for (let a = 0; a <= rank; a++) for (let b = 0; b < a; b++) data[b * stride + a] = data[a * stride + b];
  }

  /** Σ k_j, which is small where the record has no windows like this one. */
  density(): number {
    return this.gaussians.reduce((a, b) => a + b, 0);
  }

  /** With e the distance beyond the record over FADE_LENGTH of its radii, the fade is 1 / (1 + e²). */
  private findFade(): void {
    const {
      z,
      model: { radius },
    } = this;
    const [norm, length] = [Math.sqrt(dotAt(z, 0, z, 0, z.length)), FADE_LENGTH * radius];
    const excess = norm > radius ? (norm - radius) / length : 0;
    const fade = 1 / (1 + excess * excess);
    this.fade = fade;
    this.fadeSlope = excess > 0 ? (-2 * excess * fade * fade) / (length * norm) : 0;
    this.fadeCurvature =
      excess > 0 ? (((6 - 8 * fade) * fade * fade) / (length * length) - this.fadeSlope) / (norm * norm) : 0;
  }

  /** Writes the `gradient` of the sum of the Gaussians whose heights begin at `start`. */
  private differentiate(heights: Float64Array, start: number): void {
    const { z, gaussians, gradient } = this;
    const points = this.model.centres.data;
    for (let i = 0; i < z.length; i++) {
      let sum = 0;
      for (let j = 0; j < gaussians.length; j++)
        sum += heights[start + j] * gaussians[j] * (points[j * z.length + i] - z[i]);
      gradient[i] = sum;
    }
  }
}

export function dotAt(a: Float64Array, fromA: number, b: Float64Array, fromB: number, count: number): number {
  let sum = 0;
  for (let i = 0; i < count; i++) sum += a[fromA + i] * b[fromB + i];
  return sum;
}

function combineRows(sum: Float64Array, { data, stride }: Dense, weights: Float64Array): void {
  sum.fill(0);
  for (let c = 0; c < weights.length; c++)
    for (let j = 0; j < sum.length; j++) sum[j] += weights[c] * data[c * stride + j];
}
