import { expect, test } from 'vitest';
import { GPU_TUNING } from '../../src/backend/webgpu/tuning.js';
import { DevicePreconditioner } from '../../src/solver/newton/device-preconditioner.js';
import { noCheckpoint } from '../backend/hankel-case.js';
import { relativeError } from '../backend/plain.js';
import { modelCase } from '../data/model-case.js';
import { download, openWebGpu, sharedDevice, upload } from '../support/backends.js';

async function open(order: number, shape = {}, options = {}) {
  const { backend, host } = await openWebGpu(await sharedDevice(), options);
  const { model, stages, solution, rightSide } = await modelCase(host, order, shape);
  const [input, output] = [upload(backend, rightSide), backend.vector(rightSide.length, 'output')];
  const preconditioner = new DevicePreconditioner(host, backend, backend.offload, model, input, output);
  const dispatchesOf = async (work) => {
    const before = backend.counters.dispatches;
    const result = await work();
    return [backend.counters.dispatches - before, result];
  };
  async function apply(noise) {
    const [factorising, steps] = await dispatchesOf(() => preconditioner.factorise(noise, noCheckpoint));
    if (!steps) return undefined;
    const [applying] = await dispatchesOf(() => backend.run(steps));
    const [found] = await download(backend, output);
    return { factorising, applying, error: relativeError(found, Float64Array.from(solution)) };
  }
  return { host, stages, apply };
}

test.each([
  [1, {}],
  [3, {}],
  [2, { tuning: GPU_TUNING }],
])('the Kalman filter of order %i inverts its model plus D, after another D', async (order, options) => {
  const { stages, apply } = await open(order, {}, options);
  expect((await apply(stages.toReversed())).error).toBeGreaterThan(0.1);
  const { error, applying } = await apply(stages);
  expect(error).toBeLessThan(2e-5);
  expect(applying).toBeLessThanOrEqual(24);
});

test('chunks share a map once the filter has settled', async () => {
  const [settling, plain] = [await open(1, { depth: 200, repeats: true }), await open(1, { depth: 200 })];
  const [shared, separate] = [await settling.apply(settling.stages), await plain.apply(plain.stages)];
  expect(shared.error).toBeLessThan(1e-2);
  expect(shared.factorising).toBeLessThan(0.7 * separate.factorising);
});

test('a matrix that is not positive definite is reported, and the next is factorised', async () => {
  const { host, stages, apply } = await open(1);
  expect(await apply(stages.with(7, { diagonal: host.vector(3).fill(-9) }))).toBeUndefined();
  expect((await apply(stages)).error).toBeLessThan(2e-5);
});
