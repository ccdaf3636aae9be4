// What the largest problem of the benchmarks, with 1,000 states, 100 inputs and a horizon of 100, asks of a GPU. The work
// is only counted, on a device that does nothing; offload.device.test.ts checks the results of work that is cut so.
import { expect, test } from 'vitest';
import { DeviceAlgebra } from '../../src/backend/webgpu/algebra.js';
import { Context } from '../../src/backend/webgpu/context.js';
import { preciseHankel, sumLagProducts } from '../../src/backend/webgpu/precise.js';
import { uploadRecord } from '../../src/backend/webgpu/record.js';
import { GPU_TUNING } from '../../src/backend/webgpu/tuning.js';
import { estimateDeviceMemory } from '../../src/runtime/device-costs.js';
import { chooseRoutes, UNEXAMINED } from '../../src/runtime/routes.js';
import { noCheckpoint } from '../backend/hankel-case.js';
import { cpuTarget } from '../support/backends.js';
import { BOUNDS, problemOf, workloadOf } from './sizes.js';

const [CHANNELS, SAMPLES] = [1100, 111_100];
const workload = workloadOf(problemOf(1000, 100, 100, BOUNDS));
const signals = { channels: CHANNELS, lengths: [SAMPLES], read() {} };
/** A tenth of a second on a small GPU. Windows resets one after two seconds. */
const MOST_MULTIPLY_ADDS = 1.25e9;

/** A context whose submissions are lists of their launches. */
function idleContext() {
  const [submissions, waits] = [[], { count: 0 }];
  let encoded = [];
  const idle = (methods = {}) =>
    new Proxy(methods, { get: (_, name) => methods[name] ?? (name === 'then' ? undefined : () => idle()) });
  const pass = idle({ setBindGroup: (_, launch) => encoded.push(launch) });
  const device = idle({
    lost: new Promise(() => {}),
    popErrorScope: async () => null,
    createComputePipelineAsync: async () => ({}),
    createCommandEncoder: () => idle({ beginComputePass: () => pass }),
    queue: {
      writeBuffer() {},
      onSubmittedWorkDone: async () => waits.count++,
      submit() {
        if (encoded.length > 0) submissions.push(encoded);
        encoded = [];
      },
    },
  });
  const context = new Context({ device, limits: new Proxy({}, { get: () => 2 ** 30 }) }, GPU_TUNING);
  const bind = context.bind.bind(context);
  context.bind = (launch) => ({ ...bind(launch), bindGroup: () => launch });
  return { context, submissions, waits, readBack: { readWords: () => context.queue.flush() } };
}

const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);
/** Each invocation has 4 × 4 entries, and loops twice for each term. */
const multiplyAddsOf = (launches) => sum(launches.map(({ invocations, loops }) => (16 * invocations * loops) / 2));

function expectShort(submissions, leastInAll: number) {
  const work = submissions.map(multiplyAddsOf);
  expect(sum(work)).toBeGreaterThanOrEqual(leastInAll);
  expect(Math.max(...work)).toBeLessThanOrEqual(MOST_MULTIPLY_ADDS);
}

async function lagSums({ context, readBack }, checkpoint) {
  const { host } = await cpuTarget('float64').open();
  const sample = { ...signals, lengths: [20_000] };
  await sumLagProducts(context, readBack, host, host.matrix(3 * CHANNELS, CHANNELS), sample, checkpoint);
}

test('no submission of the lag sums is long', async () => {
  const rig = idleContext();
  await lagSums(rig, noCheckpoint);
  expectShort(rig.submissions, 19_998 * 3 * CHANNELS ** 2);
});

test('an abort is heard within a few submissions of the lag sums, and frees their memory', async () => {
  const rig = idleContext();
  const { context, submissions, waits } = rig;
  const abortAfterAWait = () => {
    if (submissions.length === 0) waits.count = 0;
    else if (waits.count > 0) throw new Error('Aborted');
  };
  await expect(lagSums(rig, abortAfterAWait)).rejects.toThrow('Aborted');
  await context.queue.flush();
  expect(sum(submissions.map(multiplyAddsOf))).toBeLessThanOrEqual(4 * MOST_MULTIPLY_ADDS);
  expect(context.counters.bytesLive).toBeLessThan(2 ** 16);
});

test('no submission of a precise product is long', async () => {
  const { context, readBack, submissions } = idleContext();
  const { layout } = workload;
  const { host } = await cpuTarget('float64').open();
  const [pieces, all] = [[], { first: 0, count: layout.blocks.length }];
  for await (const piece of uploadRecord(context, host, signals, layout, all, 'float64', noCheckpoint))
    pieces.push(piece);
  const products = preciseHankel(context, readBack, layout, pieces);
  const [z, v] = [layout.columns, layout.depth * CHANNELS].map((length) => new Float64Array(length));
  await products.apply(z, v);
  await products.applyTranspose(v, z);
  expectShort(submissions, 2 * z.length * v.length);
});

test('each panel of a Cholesky factor has the workgroups to fill a GPU', async () => {
  const { context, submissions } = idleContext();
  const algebra = new DeviceAlgebra(context);
  algebra.invertFactor(algebra.matrix(CHANNELS, CHANNELS), algebra.matrix(CHANNELS, CHANNELS));
  await algebra.submit(noCheckpoint);
  const panels = submissions.flat().filter(({ kernel }) => kernel === 'factor-panel');
  expect(sum(panels.map(({ params }) => params.width))).toBe(CHANNELS);
  expect(Math.min(...panels.map(({ invocations, group }) => invocations / group))).toBeGreaterThanOrEqual(64);
});

test('with bounds and the record it takes 3.6 GB, as its buffers add up to', () => {
  const [route] = chooseRoutes(workload, {}, { ...UNEXAMINED, onDevice: true });
  expect((estimateDeviceMemory(workload, route) + 8 * SAMPLES * CHANNELS) / 1e9).toBeCloseTo(3.6, 1);
});
