import type { MatrixAlgebra, MatrixShape } from '../../backend/algebra.js';

/** With LL' the curvature of the cost to go in a stage's inputs: L⁻¹, and L⁻¹ times their coupling to the window. */
export interface Gain<Matrix> {
  readonly inverse: Matrix;
  readonly coupling: Matrix;
}

/** One stage of the Riccati recursion, on the lower triangle of a Hessian in the window and the next sample. */
export class CostToGo<Matrix extends MatrixShape> {
  hessian: Matrix;
  private readonly algebra: MatrixAlgebra<Matrix>;
  private readonly transition: Matrix;
  /** The entries of a sample. */
  private readonly sample: number;
  private readonly own: Matrix;
  private readonly weighted: Matrix;
  private readonly zeros: Matrix;
  private spare: Matrix;

  constructor(algebra: MatrixAlgebra<Matrix>, transition: Matrix, sample: number) {
    const { rows: outputs, columns: given } = transition;
    const size = outputs + given;
    this.algebra = algebra;
    this.transition = transition;
    this.sample = sample;
    [this.hessian, this.spare] = [0, 1].map(() => algebra.matrix(size, size));
    this.own = algebra.matrix(outputs, outputs);
    this.weighted = algebra.matrix(outputs, given);
    this.zeros = { ...algebra.matrix(1, sample), rows: size, stride: 0 };
  }

  get window(): Matrix {
    const size = this.hessian.rows - this.sample;
    return this.algebra.part(this.hessian, 0, 0, size, size);
  }

  /** The window of the later stage is this stage's window, less its oldest sample, and this stage. */
  stepBack(): void {
    const { algebra, window, spare, sample } = this;
    algebra.transfer({ ...spare, columns: sample }, this.zeros);
    algebra.transfer(algebra.part(spare, sample, sample, window.rows, window.rows), window, { lower: true });
    [this.spare, this.hessian] = [this.hessian, spare];
  }

  /** Replaces the outputs by the recursion. They have no cross term with the oldest sample. */
  substituteOutputs(): void {
    const { algebra, hessian, transition, own, weighted, sample } = this;
    const { rows: outputs, columns: given } = transition;
    const later = given - sample;
    const update = { transposeA: true, accumulate: true };
    const symmetricUpdate = { ...update, symmetric: true };
    algebra.transfer(own, algebra.part(hessian, given, given, outputs, outputs), { mirror: true });
    algebra.transfer(weighted, algebra.part(hessian, given, 0, outputs, given));
    algebra.multiply(weighted, own, transition, { accumulate: true });
    algebra.multiply(algebra.part(hessian, 0, 0, given, given), transition, weighted, symmetricUpdate);
    const cross = algebra.part(hessian, given, sample, outputs, later);
    const [onOldest, onLater] = [
      { ...transition, columns: sample },
      algebra.part(transition, 0, sample, outputs, later),
    ];
    algebra.multiply(algebra.part(hessian, sample, 0, later, sample), cross, onOldest, update);
    algebra.multiply(algebra.part(hessian, sample, sample, later, later), cross, onLater, symmetricUpdate);
  }

  minimiseOverInputs({ inverse, coupling }: Gain<Matrix>): void {
    const { algebra, hessian, window } = this;
    const inputs = inverse.rows;
    algebra.invertFactor(inverse, algebra.part(hessian, window.rows, window.rows, inputs, inputs));
    algebra.multiply(coupling, inverse, algebra.part(hessian, window.rows, 0, inputs, window.rows));
    algebra.multiply(window, coupling, coupling, { transposeA: true, symmetric: true, accumulate: true, scale: -1 });
  }
}
