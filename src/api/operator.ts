import type { Checkpoint, Precision, Step, Vector } from '../backend/backend.js';
import { openHost } from '../backend/cpu/index.js';
import { layOutBlocks, type Signals, spectraLength } from '../backend/spectra.js';
import type { DeviceHandle } from '../backend/webgpu/index.js';
import { InputError } from '../errors.js';
import { largestMagnitude } from '../linalg/dense.js';
import { checkOperatorOptions, checkTable, checkVector } from '../problem/check.js';
import type { Table } from '../problem/checked.js';
import {
  findDevice,
  isDeviceFailure,
  type Loaded,
  loadBackend,
  requireMemory,
  wantsDevice,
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

function operatorOf(
  { backend, operator }: Loaded,
  rows: number,
  columns: number,
  scales: Float64Array,
  release: () => void,
): HankelOperator {
  const queue = new CallQueue('operator', release);
  const [weights, trajectory] = [backend.vector(columns, 'z'), backend.vector(rows, 'v')];
  const forward = operator.apply(weights, trajectory);
  const backward = operator.applyTranspose(trajectory, weights);
  const scaleRows = (values: Float64Array): Float64Array =>
    values.map((value, row) => value * scales[row % scales.length]);

  function multiply(step: Step, values: Float64Array, input: Vector, output: Vector): Promise<Float64Array> {
    const size = powerOfTwoNear(largestMagnitude(values));
    const scaled = values.map((value) => value / size);
    return queue.run(async () => {
      const product = new Float64Array(output.length);
      backend.write(input, scaled);
      await backend.run([step]);
      await backend.read([output], [product]);
      return product.map((value) => value * size);
    });
  }

  return {
    rows,
    columns,
    backend: backend.name,
    apply: async (z) => scaleRows(await multiply(forward, checkVector(z, columns, 'z'), weights, trajectory)),
    applyTranspose: async (v) => multiply(backward, scaleRows(checkVector(v, rows, 'v')), trajectory, weights),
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
  const onDevice =
    wantsDevice(settings, layout) && (settings.backend === 'webgpu' || !!settings.device || precision === 'float32');
  requireMemory((precision === 'float32' ? 12 : 8) * spectraLength(layout), 'Use fewer samples or fewer channels.');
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
    const { spectra } = await host.hankel(signalsOf(table, scales), layout, checkpoint);
    loaded = await loadBackend(host, device ?? precision, spectra, checkpoint).catch((error: unknown) => {
      if (settings.backend === 'webgpu' || !isDeviceFailure(error)) throw error;
      return loadBackend(host, precision, spectra, checkpoint);
    });
    return operatorOf(loaded, depth * table.columns, layout.columns, scales, release);
  } catch (error) {
    release();
    throw error;
  }
}
