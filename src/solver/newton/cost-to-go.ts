import { type Dense, type Host, mirrorLower, submatrix } from '../../backend/host.js';
import { factorHessian, transferLower } from '../../linalg/dense.js';

/** With LL' the curvature of the cost to go in a stage's inputs: L⁻¹, and L⁻¹ times their coupling to the window. */
export interface Gain {
  readonly inverse: Dense;
  readonly coupling: Dense;
}

/** The cost to go, as the lower triangle of a Hessian in the window and the next sample. */
export class CostToGo {
  hessian: Dense;
  window: Dense;
  private readonly host: Host;
  private readonly transition: Dense;
  private readonly weighted: Dense;
  private readonly zeros: Dense;
  private spare: Dense;

  constructor(host: Host, transition: Dense, window: number) {
    const size = transition.rows + transition.columns;
    this.host = host;
    this.transition = transition;
    this.hessian = host.matrix(size, size);
    this.window = submatrix(this.hessian, 0, 0, window, window);
    this.weighted = host.matrix(transition.rows, transition.columns);
    this.spare = host.matrix(size, size);
    this.zeros = { data: host.vector(size), rows: size, columns: size - window, stride: 0 };
  }

  /** The window of the later stage is this stage's window, less its oldest sample, and this stage. */
  stepBack(): void {
    const { host, window, spare, zeros } = this;
    const sample = zeros.columns;
    host.transfer({ ...spare, columns: sample }, zeros);
    transferLower(host, submatrix(spare, sample, sample, window.rows, window.rows), window);
    [this.spare, this.hessian, this.window] = [this.hessian, spare, { ...window, data: spare.data }];
  }

  /** Replaces the outputs by the recursion. They have no cross term with the oldest sample. */
  substituteOutputs(): void {
    const { host, hessian, transition, weighted } = this;
    const { rows: outputs, columns: given } = transition;
    const [own, cross] = [
      submatrix(hessian, given, given, outputs, outputs),
      submatrix(hessian, given, 0, outputs, given),
    ];
    mirrorLower(host, own);
    host.transfer(weighted, cross);
    host.multiply(weighted, own, transition, { accumulate: true });
    const update = { transposeA: true, accumulate: true };
    host.multiply(submatrix(hessian, 0, 0, given, given), transition, weighted, { ...update, symmetric: true });
    const oldest = hessian.rows - this.window.rows;
    const later = given - oldest;
    const laterOf = (matrix: Dense): Dense => submatrix(matrix, 0, oldest, outputs, later);
    host.multiply(
      submatrix(hessian, oldest, 0, later, oldest),
      laterOf(cross),
      { ...transition, columns: oldest },
      update,
    );
    host.multiply(submatrix(hessian, oldest, oldest, later, later), laterOf(cross), laterOf(transition), {
      ...update,
      symmetric: true,
    });
  }

  minimiseOverInputs({ inverse, coupling }: Gain): void {
    const { host, hessian, window } = this;
    const inputs = inverse.rows;
    factorHessian(host, inverse, submatrix(hessian, window.rows, window.rows, inputs, inputs));
    host.invertLower(inverse);
    host.multiply(coupling, inverse, submatrix(hessian, window.rows, 0, inputs, window.rows));
    host.multiply(window, coupling, coupling, { transposeA: true, symmetric: true, accumulate: true, scale: -1 });
  }
}
