// (model + D)⁻¹ = F' (blkdiag(start, innovation, ...) + F D F')⁻¹ F, with F the prediction-error filter. The middle
// matrix is block banded. Its Cholesky factorisation is a Kalman filter's Riccati recursion, and settles as one does.
import type { Checkpoint } from '../../backend/backend.js';
import { asRow, type Dense, type Host, submatrix } from '../../backend/host.js';
import type { CovarianceModel } from '../../data/covariance-model.js';
import {
  addToDiagonal,
  choleskyWithRidge,
  cloneMatrix,
  diagonalOf,
  transferLower,
  withScratch,
} from '../../linalg/dense.js';
import type { Block, Keep, LinearMap, Product } from '../../linalg/linear-map.js';
import { Settling } from '../../linalg/settling.js';

/** One block column of the Cholesky factor: the inverse of its diagonal block, and the part below. */
interface Column {
  readonly inverse: Dense;
  readonly below: Dense;
}

function addStage(host: Host, target: Dense, { diagonal, full }: Block): void {
  if (!full) addToDiagonal(target, diagonal);
  else host.transfer(target, full, { accumulate: true });
}

/** The first channel from which two stages' noise is the same. */
function sameFrom(a: Block, b: Block | undefined): number {
  let first = a === b ? 0 : a.diagonal.length;
  while (first > 0 && b && !a.full && !b.full && a.diagonal[first - 1] === b.diagonal[first - 1]) first--;
  return first;
}

/** The part of the banded matrix that the next column touches, with all earlier columns eliminated. */
class Window {
  private readonly host: Host;
  private readonly model: CovarianceModel;
  private readonly matrix: Dense;
  /** The filter's block column below the diagonal, negated: the predictor's blocks, newest first. */
  private readonly filter: Dense;
  private readonly weighted: Dense;
  /** The part of F D F' that comes from the channels of `shared.noise` from `shared.first` on. Bounds often leave it alone. */
  private readonly spread: Dense;
  private shared: { noise: Block; first: number } | undefined;
  private readonly zeros: Dense;

  constructor(host: Host, model: CovarianceModel) {
    const { order, width } = model;
    const memory = order * width;
    this.host = host;
    this.model = model;
    this.matrix = host.matrix(memory + width, memory + width);
    this.filter = host.matrix(memory, width);
    this.weighted = host.matrix(memory, width);
    this.spread = host.matrix(memory, memory);
    this.zeros = { data: host.vector(memory), rows: width, columns: memory, stride: 0 };
    host.transfer(submatrix(this.matrix, 0, 0, memory, memory), submatrix(model.start, 0, 0, memory, memory));
  }

  /** Appends a stage, and adds the terms of F D F' that come from stage k. */
  extend(k: number, noise: readonly Block[], next: Block | undefined): void {
    const { host, matrix, model } = this;
    const { order, width } = model;
    const memory = order * width;
    host.transfer(submatrix(matrix, memory, 0, width, memory), this.zeros);
    host.transfer(submatrix(matrix, memory, memory, width, width), model.innovation);
    const size = noise[0].diagonal.length;
    noise.forEach((stage, i) => {
      addStage(host, submatrix(matrix, i * size, i * size, size, size), stage);
    });
    if (order === 0) return;
    // The first `order` stages are not predicted, so the filter fills from its oldest lag up.
    if (k < order) {
      const lag = submatrix(model.predictor, 0, k * width, width, width);
      host.transfer(submatrix(this.filter, (order - 1 - k) * width, 0, width, width), lag);
    }
    this.spreadNoise(noise[0], k < order - 1 ? undefined : next);
  }

  private spreadNoise(noise: Block, next: Block | undefined): void {
    const { host, matrix, filter, weighted, spread } = this;
    const { rows: memory, columns: width } = filter;
    const multiply = (target: Dense, first: number, end: number, accumulate: boolean): void => {
      const [left, right] = [weighted, filter].map((factor) => submatrix(factor, 0, first, memory, end - first));
      host.multiply(target, left, right, { transposeB: true, symmetric: true, accumulate });
    };
    if (!noise.full) host.transfer(weighted, filter, { weights: noise.diagonal });
    else if (noise !== this.shared?.noise || this.shared.first > 0) host.multiply(weighted, filter, noise.full);
    host.transfer(submatrix(matrix, width, 0, memory, width), weighted, { scale: -1, accumulate: true });

    const first = sameFrom(noise, next);
    if (!this.shared || first < this.shared.first || sameFrom(noise, this.shared.noise) > this.shared.first) {
      this.shared = { noise, first };
      if (first < width) multiply(spread, first, width, false);
    }
    this.shared.noise = noise;
    const rest = submatrix(matrix, width, width, memory, memory);
    if (this.shared.first < width) transferLower(host, rest, spread, { accumulate: true });
    multiply(rest, 0, this.shared.first, true);
  }

  /** Eliminates the oldest stage into `column`. */
  eliminate({ inverse, below }: Column): void {
    const { host, matrix } = this;
    const { rows: memory, columns: width } = below;
    choleskyWithRidge(host, inverse, submatrix(matrix, 0, 0, width, width), 0, this.model.ridge);
    host.invertLower(inverse);
    host.multiply(below, submatrix(matrix, width, 0, memory, width), inverse, { transposeB: true, lowerB: true });
    const rest = submatrix(matrix, width, width, memory, memory);
    host.multiply(rest, below, below, { transposeB: true, symmetric: true, accumulate: true, scale: -1 });
    transferLower(host, submatrix(matrix, 0, 0, memory, memory), rest);
  }
}

/** Also takes `mean` from prediction errors to whitened ones, in place, while each column is at hand. */
async function factorise(
  host: Host,
  model: CovarianceModel,
  noise: readonly Block[],
  { mean, keep }: { mean: Float64Array | undefined; keep: Keep },
  checkpoint: Checkpoint,
): Promise<Column[]> {
  const { order, width, stages } = model;
  const perStage = noise.length / stages;
  const [window, settling, whitened] = [new Window(host, model), new Settling(order), host.vector(width)];
  const [inverse, below] = [host.matrix(width, width), host.matrix(order * width, width)];
  const columns: Column[] = [];
  for (let k = 0; k < stages; k++) {
    if (k <= order || noise[k] !== noise[k - 1]) settling.disturb();
    if (settling.settled) columns.push(columns[k - 1]);
    else {
      window.extend(k, noise.slice(k * perStage, (k + 1) * perStage), noise[k + 1]);
      window.eliminate({ inverse, below });
      columns.push({ inverse: keep(inverse), below: order > 0 ? keep(below) : below });
      settling.observe(diagonalOf(inverse));
      await checkpoint();
    }
    if (!mean) continue;
    host.multiplyVector(whitened, inverse, mean.subarray(k * width), { lower: true });
    mean.set(whitened, k * width);
    const reaching = { ...below, rows: Math.min(order, stages - 1 - k) * width };
    host.multiplyVector(mean.subarray((k + 1) * width), reaching, whitened, { scale: -1, accumulate: true });
  }
  return columns;
}

/** From `first` to `second` by the Cholesky factor's inverse, and back by its transpose, which uses `second` up. */
function sweeps(
  { order, width, stages }: CovarianceModel,
  columns: readonly Column[],
): { forward: LinearMap; backward: LinearMap } {
  const [forward, backward]: Product[][] = [[], []];
  columns.forEach(({ inverse, below }, k) => {
    const at = k * width;
    const pivot = { matrix: inverse, lower: true, inputOffset: at, outputOffset: at };
    forward.push({ ...pivot, from: 'first', to: 'second' });
    backward.push({ ...pivot, from: 'second', to: 'first', transpose: true });
    const rows = Math.min(order, stages - 1 - k) * width;
    if (rows === 0) return;
    const couple = { matrix: below, rows, scale: -1, accumulate: true };
    forward.push({ ...couple, from: 'second', to: 'first', inputOffset: at, outputOffset: at + width });
    backward.push({
      ...couple,
      from: 'first',
      to: 'second',
      transpose: true,
      inputOffset: at + width,
      outputOffset: at,
    });
  });
  return { forward, backward: backward.reverse() };
}

/** F from `input` to `first`, and F' from `first` to `output`. */
function filters({ order, width, stages, predictor, transposedLags }: CovarianceModel): {
  filter: LinearMap;
  unfilter: LinearMap;
} {
  const filter: LinearMap[number][] = [{ from: 'input', to: 'first' }];
  const unfilter: LinearMap[number][] = [{ from: 'first', to: 'output' }];
  if (order > 0 && stages > order) {
    const windows = { count: stages - order, inputStride: width, outputStride: width, scale: -1, accumulate: true };
    filter.push({ from: 'input', to: 'first', matrix: predictor, outputOffset: order * width, ...windows });
    transposedLags.forEach((matrix, i) => {
      unfilter.push({
        from: 'first',
        to: 'output',
        matrix,
        inputOffset: order * width,
        outputOffset: i * width,
        ...windows,
      });
    });
  }
  return { filter, unfilter };
}

/**
 * The mean adds mm' to the whitened covariance. (I + mm')⁻¹ is applied to `second` as the square of its root, which
 * stays positive definite in float32 however large the mean.
 */
function meanCorrection(host: Host, mean: Float64Array | undefined): LinearMap {
  if (!mean) return [];
  const matrix = asRow(mean);
  const root = Math.sqrt(1 + host.dot(mean, mean));
  host.setScaled(mean, 1 / Math.sqrt(root * (root + 1)), mean);
  const shrink: LinearMap = [
    { from: 'second', to: 'output', matrix },
    { from: 'output', to: 'second', matrix, transpose: true, scale: -1, accumulate: true },
  ];
  return [...shrink, ...shrink];
}

/** F times the mean trajectory. */
function filteredMean(host: Host, { mean, order, width, stages }: CovarianceModel): Float64Array | undefined {
  if (!mean) return undefined;
  const filtered = host.vector(stages * width);
  filtered.set(mean.start);
  for (let k = order; k < stages; k++) filtered.set(mean.intercept, k * width);
  return filtered;
}

/** The map (model + D)⁻¹, for D by the trajectory's stages. What `keep` does not take is allocated on `host`. */
export async function invertModel(
  host: Host,
  model: CovarianceModel,
  noise: readonly Block[],
  checkpoint: Checkpoint,
  keep: Keep = (matrix) => cloneMatrix(host, matrix),
): Promise<LinearMap> {
  const mean = filteredMean(host, model);
  const columns = await withScratch(host, (scratch) => factorise(scratch, model, noise, { mean, keep }, checkpoint));
  const { forward, backward } = sweeps(model, columns);
  const { filter, unfilter } = filters(model);
  return [...filter, ...forward, ...meanCorrection(host, mean), ...backward, ...unfilter];
}
