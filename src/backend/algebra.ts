import type { Checkpoint, Vector } from './backend.js';
import type { Dense, ProductOptions, Update } from './host.js';

/** A view of a back end's vector: entry (i, j) is at `offset + i · stride + j`. The stride may be zero or negative. */
export interface DeviceMatrix {
  readonly vector: Vector;
  readonly offset: number;
  readonly rows: number;
  readonly columns: number;
  readonly stride: number;
}

export interface DeviceTransferOptions extends Update {
  transpose?: boolean;
  /** A is symmetric, and only its lower triangle holds. */
  mirror?: boolean;
}

export interface DeviceProductOptions extends Omit<ProductOptions, 'lowerB'> {
  /** A hint: A, as stored, is square with zeros above its diagonal. */
  lowerA?: boolean;
}

/**
 * Dense matrices in float32 on a device. Operations return at once, and take effect in order with the back end's other
 * calls. An output overlaps no input, and any dimension may be zero.
 */
export interface Algebra {
  /** Starts to compile the kernels, so that the host can work meanwhile. */
  prepare(): void;
  /** Zeros, with `stride` equal to `columns`. */
  matrix(rows: number, columns: number): DeviceMatrix;
  part(a: DeviceMatrix, row: number, column: number, rows: number, columns: number): DeviceMatrix;
  /** Copies from the host into whole rows of a matrix. */
  load(target: DeviceMatrix, source: Dense): void;
  /** B (+)= scale · A */
  transfer(b: DeviceMatrix, a: DeviceMatrix, options?: DeviceTransferOptions): void;
  /** As `Host.multiply`. */
  multiply(c: DeviceMatrix, a: DeviceMatrix, b: DeviceMatrix, options?: DeviceProductOptions): void;
  /** inverse = L⁻¹, for A = LL' read from its lower triangle. A is used up, and the two were made separately. */
  invertFactor(inverse: DeviceMatrix, a: DeviceMatrix): void;
  /** One entry, which is zero until `invertFactor` meets a matrix that is not positive definite. */
  readonly failed: Vector;
  /** Starts the device on the operations so far. */
  submit(checkpoint: Checkpoint): Promise<void>;
}
