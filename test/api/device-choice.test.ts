import { expect, test, vi } from 'vitest';
import { layOutBlocks } from '../../src/backend/spectra.js';
import { solve } from '../../src/index.js';
import { shapeOf } from '../../src/problem/channels.js';
import { checkProblem } from '../../src/problem/check.js';
import { estimateMemory } from '../../src/runtime/costs.js';
import { deviceRepays } from '../../src/runtime/device-choice.js';
import { chooseRoutes, UNEXAMINED } from '../../src/runtime/routes.js';
import { stateProblem } from '../support/plants.js';

const free = vi.hoisted(() => ({ bytes: Infinity }));
vi.mock('../../src/backend/cpu/index.js', async (original) => ({
  ...(await original()),
  availableMemory: () => free.bytes,
}));
vi.mock('../../src/backend/webgpu/index.js', async () => {
  const { BackendError } = await import('../../src/errors.js');
  return { acquireDevice: () => Promise.reject(new BackendError('no_adapter', 'None.')) };
});

const zeros = (rows: number, columns: number) => ({ data: new Float32Array(rows * columns), shape: [rows, columns] });

function problemOf(states: number, inputs: number, horizon: number, samples: number) {
  const data = { u: zeros(samples, inputs), x: zeros(samples, states) };
  return { data, horizon, initial: { x: Array(states).fill(1) }, regularization: { l2: 1 } };
}

function workloadOf(given, use) {
  const { problem, lengths } = checkProblem(given);
  const shape = shapeOf(problem);
  return { problem, shape, use, layout: layOutBlocks({ channels: shape.width, lengths }, shape.depth) };
}

test.each([
  ['a long record of few channels, in a controller', problemOf(4, 4, 20, 2e6), 'repeatedly', false, false],
  ['a small problem', stateProblem().problem, 'once', false, true],
  ['a problem that takes less time than a device needs to start', problemOf(100, 50, 50, 7680), 'once', false, true],
  ['a large problem', problemOf(900, 50, 50, 48_510), 'once', true, true],
])('for %s, auto opens a device or takes a lent one only where it repays', (_, problem, use, opens, borrows) => {
  const repays = (options) => deviceRepays(workloadOf(problem, use), options, UNEXAMINED);
  expect([{}, { device: {} }, { backend: 'cpu' }, { precision: 'float64' }].map(repays)).toEqual([
    opens,
    borrows,
    false,
    false,
  ]);
});

test('with no adapter, memory is checked for the route on the CPU', async () => {
  const problem = problemOf(900, 50, 50, 48_510);
  const workload = workloadOf(problem, 'once');
  const [onDevice, onCpu] = [true, false].map((onDevice) =>
    estimateMemory(workload, chooseRoutes(workload, {}, { ...UNEXAMINED, onDevice })[0]),
  );
  free.bytes = (onDevice + onCpu) / 2;
  await expect(solve(problem)).rejects.toThrow(`needs about ${(onCpu / 2 ** 30).toFixed(2)} GiB`);
});
