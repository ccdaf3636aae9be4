// Times Hz and H'v on the back ends themselves, as the inner loop runs them: with no copy in or out.
import type { Backend, HankelSteps, Step, Vector } from '../../src/backend/backend.js';
import { type CpuHost, createCpuBackend, measureBandwidth, openHost } from '../../src/backend/cpu/index.js';
import { VECTORS_A_PASS } from '../../src/backend/host.js';
import { layOutBlocks, type Signals, type Spectra, spectraLength } from '../../src/backend/spectra.js';
import { createWebGpuBackend, openDevice, type WebGpuBackend } from '../../src/backend/webgpu/index.js';
import { Random } from '../../src/random.js';
import { median, relativeError } from '../support/statistics.js';

export interface Shape {
  samples: number;
  channels: number;
  depth: number;
}

export type Place = 'cpu float32' | 'cpu float64' | 'webgpu';
type Transform = 'blocks' | 'whole';

/** Times and counts are for one product: the mean of Hz and H'v. */
export interface Products {
  place: Place;
  product: Transform | 'direct';
  seconds: number;
  /** What a product has to read: the spectra, or the signal. */
  bytes: number;
  /** Against the direct product. */
  error?: number;
  streamingBytesPerSecond?: number;
  dispatches?: number;
  gpuSeconds?: number;
  /** The time of a block product of VECTORS_A_PASS vectors, over that of one. */
  blockRatio?: number;
}

interface ProductsRequest {
  shape: Shape;
  places: Record<Transform, Place[]>;
  measureStreaming: boolean;
}

interface Operands {
  z: Float64Array;
  v: Float64Array;
  Hz: Float64Array;
  Htv: Float64Array;
}

const WARMING_SECONDS = 0.2;
const TIMED_SECONDS = 0.5;
/** Long beside the wait for a device's answer. */
const BATCH_SECONDS = 0.03;
const TURNS = 15;

const proceed = (): undefined => undefined;

/** The median over batches of the seconds that one repetition takes. */
async function timeBatches(run: (repetitions: number) => unknown): Promise<number> {
  let repetitions = 1;
  async function batchesFor(seconds: number): Promise<number[]> {
    const each: number[] = [];
    for (const end = performance.now() + 1000 * seconds; performance.now() < end; ) {
      const started = performance.now();
      await run(repetitions);
      const took = (performance.now() - started) / 1000;
      each.push(took / repetitions);
      if (took < BATCH_SECONDS) repetitions *= 2;
    }
    return each;
  }
  const warming = await batchesFor(WARMING_SECONDS);
  return warming.length === 1 && warming[0] > 2 ? warming[0] : median(await batchesFor(TIMED_SECONDS));
}

/** H' is the signal itself, read as overlapping rows. This fills in `Hz` and `Htv`. */
async function timeDirect(host: CpuHost, signal: Float64Array, shape: Shape, operands: Operands): Promise<Products> {
  const { z, v, Hz, Htv } = operands;
  const windows = { data: signal, rows: z.length, columns: v.length, stride: shape.channels };
  const pair = await timeBatches((repetitions) => {
    for (let i = 0; i < repetitions; i++) {
      host.multiplyVector(Hz, windows, z, { transpose: true });
      host.multiplyVector(Htv, windows, v);
    }
  });
  return { place: 'cpu float64', product: 'direct', seconds: pair / 2, bytes: signal.byteLength };
}

/** The two take turns, so that a change in the machine's speed reaches both. */
async function timeBlock(
  backend: Backend,
  operator: HankelSteps,
  single: readonly Step[],
  sides: Float64Array[],
  marker: Vector,
): Promise<number> {
  const [z, v] = sides.map(({ length }) => backend.vector(VECTORS_A_PASS * length, 'block'));
  const image = backend.vector(v.length, 'block');
  backend.write(
    v,
    Float64Array.from({ length: v.length }, (_, i) => sides[1][i % sides[1].length]),
  );
  const steps = [operator.applyTransposeMany(v, z, VECTORS_A_PASS), operator.applyMany(z, image, VECTORS_A_PASS)];
  const timed = async (products: readonly Step[], repetitions: number): Promise<number> => {
    const started = performance.now();
    await backend.run(products, repetitions);
    await backend.read([marker], [new Float64Array(1)]);
    return performance.now() - started;
  };
  const ratios: number[] = [];
  for (let turn = 0; turn < TURNS; turn++) {
    ratios.push((await timed(steps, 1)) / ((await timed(single, VECTORS_A_PASS)) / VECTORS_A_PASS));
  }
  return median(ratios);
}

async function timeBackend(
  backend: Backend | WebGpuBackend,
  spectra: Spectra,
  { z, v, Hz, Htv }: Operands,
  withBlock: boolean,
): Promise<Omit<Products, 'place' | 'product'>> {
  const operator = await backend.hankel(spectra, proceed);
  const [zIn, vIn, vOut, zOut] = [z, v, v, z].map(({ length }) => backend.vector(length, 'operand'));
  const marker = backend.vector(1, 'marker');
  backend.write(zIn, z);
  backend.write(vIn, v);
  const steps = [operator.apply(zIn, vOut), operator.applyTranspose(vIn, zOut)];
  const found = [new Float64Array(v.length), new Float64Array(z.length)];
  await backend.run(steps);
  await backend.read([vOut, zOut], found);

  const counters = 'counters' in backend ? backend.counters : undefined;
  let onDevice = {};
  const pair = await timeBatches(async (repetitions) => {
    const { dispatches = 0, gpuSeconds = 0 } = { ...counters };
    await backend.run(steps, repetitions);
    onDevice = {
      dispatches: counters && (counters.dispatches - dispatches) / (2 * repetitions),
      gpuSeconds: counters?.gpuSeconds ? (counters.gpuSeconds - gpuSeconds) / (2 * repetitions) : undefined,
    };
    // `run` may return while the device still works.
    await backend.read([marker], [new Float64Array(1)]);
  });
  return {
    seconds: pair / 2,
    blockRatio: withBlock ? await timeBlock(backend, operator, steps, [z, v], marker) : undefined,
    bytes: spectraLength(spectra.layout) * (backend.precision === 'float32' ? 4 : 8),
    error: Math.max(relativeError(found[0], Hz), relativeError(found[1], Htv)),
    ...onDevice,
  };
}

async function timePlace(
  host: CpuHost,
  place: Place,
  spectra: Spectra,
  operands: Operands,
): ReturnType<typeof timeBackend> {
  const handle = place === 'webgpu' ? await openDevice() : undefined;
  const backend = handle
    ? await createWebGpuBackend(handle, { timestamps: true })
    : createCpuBackend(host, place === 'cpu float32' ? 'float32' : 'float64');
  try {
    return await timeBackend(backend, spectra, operands, spectra.layout.blocks.length > 1);
  } finally {
    backend.dispose();
    handle?.release();
  }
}

export default async function products({ shape, places, measureStreaming }: ProductsRequest): Promise<Products[]> {
  const { samples, channels, depth } = shape;
  const host = await openHost();
  const random = new Random(1);
  const [signal, z, v] = [samples * channels, samples - depth + 1, depth * channels].map((length) =>
    host.vector(length),
  );
  for (const vector of [signal, z, v]) for (let i = 0; i < vector.length; i++) vector[i] = random.signed();
  const operands = { z, v, Hz: host.vector(v.length), Htv: host.vector(z.length) };
  const signals: Signals = {
    channels,
    lengths: [samples],
    read: (_experiment, start, count, out) => out.set(signal.subarray(start * channels, (start + count) * channels)),
  };

  const direct = await timeDirect(host, signal, shape, operands);
  const rows: Products[] = [];
  for (const transform of ['blocks', 'whole'] as const) {
    if (places[transform].length === 0) continue;
    const scope = host.scope();
    const { spectra } = await scope.hankel(signals, layOutBlocks(signals, depth, transform), proceed);
    for (const place of places[transform]) {
      const row: Products = { place, product: transform, ...(await timePlace(host, place, spectra, operands)) };
      if (measureStreaming && place !== 'webgpu') row.streamingBytesPerSecond = measureBandwidth(host, row.bytes);
      rows.push(row);
    }
    scope.dispose();
  }
  host.dispose();
  return [...rows, direct];
}
