import type { Checkpoint, Vector } from './backend.js';
import type { Dense, ProductOptions, Update } from './host.js';

export interface MatrixShape {
  readonly rows: number;
  readonly columns: number;
  readonly stride: number;
}

/** A view of a back end's vector: entry (i, j) is at `offset + i · stride + j`. The stride may be zero or negative. */
export interface DeviceMatrix extends MatrixShape {
  readonly vector: Vector;
  readonly offset: number;
}

export interface TransferOptions extends Update {
  /** A is symmetric, and only its lower triangle holds. */
  mirror?: boolean;
  /** A hint: only B's lower triangle is wanted. */
  lower?: boolean;
}

export interface DeviceTransferOptions extends TransferOptions {
  transpose?: boolean;
}

export interface DeviceProductOptions extends Omit<ProductOptions, 'lowerB'> {
  /** A hint: A, as stored, is square with zeros above its diagonal. */
  lowerA?: boolean;
}

/** Dense matrices on the host or on a device. An output overlaps no input, and any dimension may be zero. */
export interface MatrixAlgebra<Matrix extends MatrixShape> {
  /** Zeros, with `stride` equal to `columns`. */
  matrix(rows: number, columns: number): Matrix;
  part(a: Matrix, row: number, column: number, rows: number, columns: number): Matrix;
  /** B (+)= scale · A */
  transfer(b: Matrix, a: Matrix, options?: TransferOptions): void;
  /** As `Host.multiply`. */
  multiply(c: Matrix, a: Matrix, b: Matrix, options?: Omit<ProductOptions, 'lowerB'>): void;
  /** inverse = L⁻¹, for A = LL' read from its lower triangle. A is used up, and the two were made separately. */
  invertFactor(inverse: Matrix, a: Matrix): void;
}

/** In float32 on a device. Operations return at once, and take effect in order with the back end's other calls. */
export interface Algebra extends MatrixAlgebra<DeviceMatrix> {
  /** Starts to compile the kernels, so that the host can work meanwhile. */
  prepare(): void;
  /** Once the operations so far are done. It takes a matrix as `matrix` made it. */
  free(matrix: DeviceMatrix): void;
  /** Copies from the host into whole rows of a matrix. */
  load(target: DeviceMatrix, source: Dense): void;
  transfer(b: DeviceMatrix, a: DeviceMatrix, options?: DeviceTransferOptions): void;
  multiply(c: DeviceMatrix, a: DeviceMatrix, b: DeviceMatrix, options?: DeviceProductOptions): void;
  /** One entry, which is zero until `invertFactor` meets a matrix that is not positive definite. */
  readonly failed: Vector;
  /** Starts the device on the operations so far. */
  submit(checkpoint: Checkpoint): Promise<void>;
}
