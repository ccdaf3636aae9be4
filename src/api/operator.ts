import type { Checkpoint, Precision, Step, Vector } from '../backend/backend.js';
import { openHost } from '../backend/cpu/index.js';
import { type ExactHankel, VECTORS_A_PASS } from '../backend/host.js';
import { layOutBlocks, type Signals, spectraLength } from '../backend/spectra.js';
import type { DeviceHandle } from '../backend/webgpu/index.js';
import { InputError } from '../errors.js';
import { largestMagnitude } from '../linalg/dense.js';
import { checkOperatorOptions, checkTable, checkVector } from '../problem/check.js';
import type { Table } from '../problem/checked.js';
import {
  allowsDevice,
  findDevice,
  isDeviceFailure,
  type Loaded,
  loadBackend,
  outgrowsCaches,
  requireMemory,
} from '../runtime/backends.js';
import { CallQueue } from '../runtime/call-queue.js';
import { createCheckpoint } from '../runtime/pace.js';
import type { HankelOperator, Matrix, OperatorOptions } from '../types.js';

/** Dividing by a power of two is exact, and keeps any units within the range of float32. */
function powerOfTwoNear(size: number): number {
  return 2 ** Math.floor(Math.log2(size)) || 1;
}

function channelScales({ data, rows, columns }: Table): Float64Array {
  const largest = new Float64Array(columns);
  for (let k = 0; k < rows; k++) {
    for (let c = 0; c < columns; c++) largest[c] = Math.max(largest[c], Math.abs(data[k * columns + c]));
  }
  return largest.map(powerOfTwoNear);
}

function signalsOf({ data, rows, columns }: Table, scales: Float64Array): Signals {
  return {
    channels: columns,
    lengths: [rows],
    read(_experiment, start, count, out): void {
      for (let k = 0; k < count; k++) {
        for (let c = 0; c < columns; c++) out[k * columns + c] = data[(start + k) * columns + c] / scales[c];
      }
    },
  };
}

function checkDepth(depth: number, samples: number): void {
  if (!Number.isInteger(depth) || depth < 1)
    throw new InputError('invalid_value', `depth must be a whole number from 1, not ${JSON.stringify(depth)}.`);
  if (depth > samples)
    throw new InputError(
      'too_few_samples',
      `A depth of ${depth} needs at least ${depth} samples; the signal has ${samples}.`,
    );
}

/** H or H' on a back end, for vectors in any units. Its steps are bound when first needed. */
class Multiplier {
  private readonly loaded: Loaded;
  private readonly transpose: boolean;
  private readonly inputLength: number;
  private readonly outputLength: number;
  /** For one vector, and for a block. */
  private readonly ends = new Map<number, { input: Vector; output: Vector; values: Float64Array }>();
  private readonly steps = new Map<number, Step>();

  constructor(loaded: Loaded, transpose: boolean, inputLength: number, outputLength: number) {
    this.loaded = loaded;
    this.transpose = transpose;
    this.inputLength = inputLength;
    this.outputLength = outputLength;
  }

  async multiply(vectors: readonly Float64Array[]): Promise<Float64Array[]> {
    const products: Float64Array[] = [];
    for (let first = 0; first < vectors.length; first += VECTORS_A_PASS) {
      products.push(...(await this.multiplyBlock(vectors.slice(first, first + VECTORS_A_PASS))));
    }
    return products;
  }

  private async multiplyBlock(vectors: readonly Float64Array[]): Promise<Float64Array[]> {
    const { inputLength, outputLength } = this;
    const { backend, operator } = this.loaded;
    const count = vectors.length;
    const room = count > 1 ? VECTORS_A_PASS : 1;
    const ends = this.ends.get(room) ?? {
      input: backend.vector(room * inputLength, 'factors'),
      output: backend.vector(room * outputLength, 'products'),
      values: new Float64Array(room * inputLength),
    };
    this.ends.set(room, ends);
    const { input, output, values } = ends;
    const step =
      this.steps.get(count) ?? operator[this.transpose ? 'applyTransposeMany' : 'applyMany'](input, output, count);
    this.steps.set(count, step);

    const sizes = vectors.map((vector) => powerOfTwoNear(largestMagnitude(vector)));
    vectors.forEach((vector, k) => {
      for (let i = 0; i < inputLength; i++) values[k * inputLength + i] = vector[i] / sizes[k];
    });
    backend.write(input, values.subarray(0, count * inputLength));
    await backend.run([step]);
    const all = new Float64Array(count * outputLength);
    await backend.read([output], [all]);
    return sizes.map((size, k) => {
      const product = count > 1 ? all.slice(k * outputLength, (k + 1) * outputLength) : all;
      for (let i = 0; i < outputLength; i++) product[i] *= size;
      return product;
    });
  }
}

function checkVectors(vectors: unknown, length: number): Float64Array[] {
  if (!Array.isArray(vectors)) throw new InputError('wrong_shape', 'vectors must be an array of vectors.');
  return Array.from(vectors, (vector, i) => checkVector(vector, length, `vectors[${i}]`));
}

function operatorOf(
  loaded: Loaded,
  rows: number,
  columns: number,
  scales: Float64Array,
  release: () => void,
): HankelOperator {
  const queue = new CallQueue('operator', release);
  const direct = new Multiplier(loaded, false, columns, rows);
  const transposed = new Multiplier(loaded, true, rows, columns);
  const scaleRows = (values: Float64Array): Float64Array => {
    for (let start = 0; start < rows; start += scales.length) {
      for (let c = 0; c < scales.length; c++) values[start + c] *= scales[c];
    }
    return values;
  };
  const forward = (vectors: Float64Array[]): Promise<Float64Array[]> =>
    queue.run(async () => (await direct.multiply(vectors)).map(scaleRows));
  const backward = (vectors: Float64Array[]): Promise<Float64Array[]> =>
    queue.run(() => transposed.multiply(vectors.map(scaleRows)));

  return {
    rows,
    columns,
    backend: loaded.backend.name,
    apply: async (z) => (await forward([checkVector(z, columns, 'z')]))[0],
    applyTranspose: async (v) => (await backward([checkVector(v, rows, 'v')]))[0],
    applyMany: async (vectors) => forward(checkVectors(vectors, columns)),
    applyTransposeMany: async (vectors) => backward(checkVectors(vectors, rows)),
    dispose: () => queue.dispose(),
  };
}

/** The block Hankel matrix of a signal, applied by FFTs and never formed. Float64 on the CPU unless told otherwise. */
export async function createHankelOperator(
  signal: Matrix,
  depth: number,
  options?: OperatorOptions,
): Promise<HankelOperator> {
  const settings = { ...checkOperatorOptions(options) };
  const table = checkTable(signal, 'signal');
  checkDepth(depth, table.rows);
  const layout = layOutBlocks({ channels: table.columns, lengths: [table.rows] }, depth, settings.transform);
  const precision: Precision = settings.precision === 'float32' ? 'float32' : 'float64';
  // With no refinement behind it, float32 is the caller's choice to make, so size alone does not pick the device.
  const asked = settings.backend === 'webgpu' || !!settings.device;
  const onDevice = allowsDevice(settings) && (asked || (precision === 'float32' && outgrowsCaches(layout)));
  const checkpoint: Checkpoint = createCheckpoint({ signal: settings.signal });
  const scales = channelScales(table);
  const host = await openHost({ threads: settings.threads });
  let device: DeviceHandle | undefined;
  let loaded: Loaded | undefined;
  const release = (): void => {
    loaded?.backend.dispose();
    device?.release();
    host.dispose();
  };
  try {
    await checkpoint();
    device = onDevice ? await findDevice(settings) : undefined;
    const signals = (): Signals => signalsOf(table, scales);
    const hankel = (): Promise<ExactHankel> => {
      requireMemory((precision === 'float32' ? 12 : 8) * spectraLength(layout), 'Use fewer samples or fewer channels.');
      return host.hankel(signals(), layout, checkpoint);
    };
    const source = { layout, signals, hankel };
    loaded = await loadBackend(host, device ?? precision, source, checkpoint).catch((error: unknown) => {
      if (settings.backend === 'webgpu' || !isDeviceFailure(error)) throw error;
      return loadBackend(host, precision, source, checkpoint);
    });
    return operatorOf(loaded, depth * table.columns, layout.columns, scales, release);
  } catch (error) {
    release();
    throw error;
  }
}
