// The nonlinear one-step predictor, in the solver's units. With x the window, oldest sample first, and z = Px:
//
//   y = linear(x) + fade(z) · (correction(x) + Σ heights_j k_j(z)),   k_j(z) = exp(-|z - centre_j|² / 2).
//
// `linear` is the affine fit of `recursive`, and `correction` is what fitting it together with the Gaussians adds to it.
// The fade is 1 as far as the record reaches, and falls to 0 beyond. It falls slowly, since its own slope acts as a gain.
import type { Dense } from '../../backend/host.js';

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

/** By row, half its squared norm. */
export function halfSquares({ data, rows, columns }: Dense): Float64Array {
  const halves = new Float64Array(rows);
  for (let i = 0; i < rows * columns; i++) halves[Math.floor(i / columns)] += (data[i] * data[i]) / 2;
  return halves;
}
