import assert from 'node:assert/strict';
import { createController, solve } from '../../../dist/index.js';
import { denseSolve } from '../../support/dense-solve.js';
import { planError } from '../../support/plan-error.js';
import { outputProblem, stateProblem } from '../../support/plants.js';
import { riccatiPlan } from '../../support/riccati.js';
import { compileAll, VARIANTS } from './variants.js';

/** The library keeps an idle device for a while, on a timer. */
const test = (name: string, fn) => Deno.test({ name, fn, sanitizeOps: false, sanitizeResources: false });

function assertPlan(result, expected, backend: string) {
  assert.deepEqual([result.status, result.info.answeredBy], ['solved', backend]);
  const { norm, channel } = planError(result, expected);
  assert.ok(norm <= 1e-6 && channel <= 1e-5, `The plan is off by ${norm}, and one channel by ${channel}.`);
}

test(`all ${VARIANTS.length} variants of the kernels compile within the default limits`, async () => {
  const device = await (await navigator.gpu.requestAdapter()).requestDevice();
  assert.deepEqual(await compileAll(device), []);
  device.destroy();
});

const exact = stateProblem({ states: 6, inputs: 2, horizon: 24 }).problem;
const noisy = {
  ...outputProblem({ noise: 0.01, horizon: 24, samples: 500 }).problem,
  reference: { y: 1 },
  regularization: { l2: 5 },
};
const limits = { u: { min: -0.2, max: 0.2 }, y: { max: 2 } };
const autoregressive = { preconditioner: 'autoregressive' };

for (const [name, problem, options] of [
  ['exact data', exact, autoregressive],
  ['exact data by the primal method', stateProblem().problem, { method: 'primal' }],
  ['noisy data', noisy, autoregressive],
  ['noisy data with the Gram matrix', noisy, { preconditioner: 'gram' }],
  ['noisy data in one transform', noisy, { ...autoregressive, transform: 'whole' }],
  ['noisy data with bounds and rates', { ...noisy, bounds: limits, weights: { deltaR: 1 } }, autoregressive],
]) {
  test(`WebGPU solves ${name}`, async () => {
    assertPlan(await solve(problem, { backend: 'webgpu', ...options }), denseSolve(problem), 'webgpu');
  });
}

test('WebGPU solves with the kernels as they are tuned for a GPU', async () => {
  const device = await (await navigator.gpu.requestAdapter()).requestDevice();
  Object.defineProperty(device, 'adapterInfo', { value: { description: 'A GPU' } });
  const problem = { ...noisy, bounds: limits };
  assertPlan(await solve(problem, { backend: 'webgpu', device, ...autoregressive }), denseSolve(problem), 'webgpu');
  device.destroy();
});

test('a controller plans on WebGPU', async () => {
  const { initial, ...problem } = noisy;
  const controller = await createController(problem, { backend: 'webgpu', ...autoregressive });
  assertPlan(await controller.solve(initial), denseSolve(noisy), 'webgpu');
  controller.dispose();
});

test('WebGPU solves a record that is large enough for the precise products', async () => {
  const { plant, problem } = stateProblem({ states: 40, inputs: 8, horizon: 6, samples: 32_000 });
  const result = await solve(problem, { backend: 'webgpu', ...autoregressive });
  assertPlan(result, riccatiPlan(plant, problem.initial.x, 6), 'webgpu');
});

test('the CPU solves a problem that is large enough for threads, and to ask how much memory is free', async () => {
  const { plant, problem } = stateProblem({ states: 6, inputs: 2, horizon: 10, samples: 600_000 });
  assertPlan(await solve(problem, { threads: 2, ...autoregressive }), riccatiPlan(plant, problem.initial.x, 10), 'cpu');
});
