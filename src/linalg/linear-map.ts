import type { Backend, MatrixProduct, Step, Vector } from '../backend/backend.js';
import type { Dense, Host } from '../backend/host.js';

/** One stage's symmetric block of a block-diagonal matrix. Equal stages share one object. */
export interface Block {
  readonly diagonal: Float64Array;
  /** The whole block, where it is not diagonal. */
  readonly full?: Dense;
}

/** The vectors a map works on, all of one length. */
export type Register = 'input' | 'output' | 'first' | 'second';

interface Move {
  from: Register;
  to: Register;
}

/** `matrix` has a stride equal to its columns. `rows` defaults to all of its rows. */
export type Product = Move &
  Omit<MatrixProduct, 'matrix' | 'input' | 'output' | 'columns' | 'rows'> & { matrix: Dense; rows?: number };
type Diagonal = Move & { matrix?: undefined; weights?: Float64Array };

/** A linear map written once as a list of products, to be run in float64 on the host or as steps of a back end. */
export type LinearMap = readonly (Product | Diagonal)[];

export function blockDiagonalMap(host: Host, stages: readonly Block[]): LinearMap {
  const width = stages[0].diagonal.length;
  const weights = host.vector(stages.length * width);
  const products: Product[] = [];
  stages.forEach(({ diagonal, full }, k) => {
    const last = products.at(-1);
    if (!full) weights.set(diagonal, k * width);
    else if (last?.count && stages[k - 1].full === full) last.count++;
    else {
      const windows = { inputOffset: k * width, outputOffset: k * width, inputStride: width, outputStride: width };
      products.push({ from: 'input', to: 'output', matrix: full, count: 1, ...windows });
    }
  });
  return [{ from: 'input', to: 'output', weights }, ...products];
}

function multiplyOnHost(host: Host, product: Product, input: Float64Array, output: Float64Array): void {
  const { rows = product.matrix.rows, count = 1, inputStride = 0, outputStride = 0, scale, accumulate } = product;
  const matrix = { ...product.matrix, rows };
  const from = input.subarray(product.inputOffset);
  const to = output.subarray(product.outputOffset);
  if (count === 1) host.multiplyVector(to, matrix, from, product);
  else {
    const { transpose, lower } = product;
    const windows = { data: from, rows: count, columns: transpose ? rows : matrix.columns, stride: inputStride };
    const results = { data: to, rows: count, columns: transpose ? matrix.columns : rows, stride: outputStride };
    host.multiply(results, windows, matrix, { transposeB: !transpose, lowerB: lower, scale, accumulate });
  }
}

export type ApplyMap = (map: LinearMap, input: Float64Array, output: Float64Array) => void;

export function mapsOnHost(host: Host, length: number): ApplyMap {
  const first = host.vector(length);
  const second = host.vector(length);
  return (map, input, output) => {
    const registers = { input, output, first, second };
    for (const operation of map) {
      const from = registers[operation.from];
      const to = registers[operation.to];
      if (operation.matrix) multiplyOnHost(host, operation, from, to);
      else if (operation.weights) host.weigh(to, operation.weights, from);
      else to.set(from);
    }
  };
}

/** Copies a matrix with a stride equal to its columns to where a map will run. The result stands for it in that map. */
export type Keep = (matrix: Dense) => Dense;

/** Writes values to a vector of the back end, once for each `name`, and returns that vector's key. */
type Upload = (values: Float64Array, length: number, name?: Float64Array) => string;

/** Puts one map after another on a back end, reusing the vectors and steps of those before. */
export class MapOnBackend {
  private readonly backend: Backend;
  private readonly length: number;
  private readonly label: string;
  private readonly vectors = new Map<string, Vector>();
  private readonly steps = new Map<string, Step>();

  constructor(backend: Backend, input: Vector, output: Vector, label: string) {
    this.backend = backend;
    this.length = input.length;
    this.label = label;
    this.vectors.set('input', input).set('output', output);
  }

  /** The steps of the map loaded before are no longer valid. */
  load(map: LinearMap): Step[] {
    return this.bind(map, this.uploader());
  }

  /** As `load`, for a map whose matrices are too many to lie on the host as well. */
  async build(make: (keep: Keep) => Promise<LinearMap>): Promise<Step[]> {
    const upload = this.uploader();
    const keep: Keep = (matrix) => {
      const name = new Float64Array(0);
      upload(matrix.data, matrix.rows * matrix.columns, name);
      return { ...matrix, data: name };
    };
    return this.bind(await make(keep), upload);
  }

  private uploader(): Upload {
    const slots = new Map<Float64Array, string>();
    const used = new Map<number, number>();
    return (values, length, name = values) => {
      let slot = slots.get(name);
      if (slot === undefined) {
        used.set(length, (used.get(length) ?? 0) + 1);
        slot = `matrix ${used.get(length)} of length ${length}`;
        slots.set(name, slot);
        this.backend.write(this.vector(slot, length), values.subarray(0, length));
      }
      return slot;
    };
  }

  private bind(map: LinearMap, upload: Upload): Step[] {
    return map.map((operation) => {
      const ends = { input: this.vector(operation.from, this.length), output: this.vector(operation.to, this.length) };
      if (!operation.matrix) {
        const slot = operation.weights && upload(operation.weights, this.length);
        const weights = slot ? this.vectors.get(slot) : undefined;
        return this.step(`${operation.from} ${operation.to} ${slot}`, () => this.backend.weigh({ ...ends, weights }));
      }
      const { matrix, ...options } = operation;
      const slot = upload(matrix.data, matrix.rows * matrix.columns);
      const product = { rows: matrix.rows, columns: matrix.columns, ...options };
      return this.step(slot + JSON.stringify(product), () =>
        this.backend.matrixProduct({ ...product, ...ends, matrix: this.vector(slot, 0) }),
      );
    });
  }

  private vector(name: string, length: number): Vector {
    const vector = this.vectors.get(name) ?? this.backend.vector(length, `${this.label}: ${name}`);
    this.vectors.set(name, vector);
    return vector;
  }

  private step(key: string, create: () => Step): Step {
    const step = this.steps.get(key) ?? create();
    this.steps.set(key, step);
    return step;
  }
}
