import type { Vector } from './backend.js';
import type { Dense, ProductOptions, Update } from './host.js';

export interface Shape {
  readonly rows: number;
  readonly columns: number;
  readonly stride: number;
}

/** A row-major view of a back end's vector. */
export interface DeviceMatrix extends Shape {
  readonly vector: Vector;
  readonly offset: number;
}

export interface TransferOptions extends Update {
  transpose?: boolean;
  /** A is symmetric, and only its lower triangle holds. */
  mirror?: boolean;
}

/**
 * Dense matrices on the host or on a device, so that a factorisation is written once. Operations take effect in
 * order. An output overlaps no input, and any dimension may be zero.
 */
export interface Algebra<Matrix extends Shape> {
  /** Zeros, with `stride` equal to `columns`. */
  matrix(rows: number, columns: number): Matrix;
  part(a: Matrix, row: number, column: number, rows: number, columns: number): Matrix;
  /** Copies from the host into whole rows of a matrix. */
  load(target: Matrix, source: Dense): void;
  /** B (+)= scale · A */
  transfer(b: Matrix, a: Matrix, options?: TransferOptions): void;
  /** As `Host.multiply`. */
  multiply(c: Matrix, a: Matrix, b: Matrix, options?: ProductOptions): void;
  /** inverse = L⁻¹, for A = LL' read from its lower triangle. A is used up, and the two were made separately. */
  invertFactor(inverse: Matrix, a: Matrix): void;
  /** Whether every matrix factorised since the last call was positive definite. */
  factorsHeld(): Promise<boolean>;
}
