import { expect, test } from 'vitest';
import { Stop } from '../../src/backend/backend.js';
import { cpuTarget, describeBackends, download, upload, webGpuTarget } from '../support/backends.js';
import { lbfgsCase, recursionError } from './lbfgs-case.js';
import { dot, relativeError } from './plain.js';

const SMALL = { length: 50, history: 4, preconditioned: true };

describeBackends('L-BFGS', ({ open, tolerance }) => {
  test.each([
    { length: 37, history: 1, iterations: 5 },
    { length: 37, history: 3, iterations: 9 },
    { length: 37, history: 3, iterations: 9, preconditioned: true },
    { length: 2503, history: 5, iterations: 8, preconditioned: true },
    { length: 101, history: 1000, iterations: 12, preconditioned: true },
  ])('follows the plain two-loop recursion for %j', async ({ iterations, ...shape }) => {
    expect(await recursionError((await open()).backend, shape, iterations)).toBeLessThan(10 * tolerance);
  });

  test.each([false, true])('converges to the minimiser, and again after a reset (preconditioned: %s)', async (flag) => {
    const { backend } = await open();
    const problem = lbfgsCase(backend, { ...SMALL, preconditioned: flag });
    const { start, hessian, scaling, state } = problem;
    const solve = async () => {
      backend.write(state.gradient, start);
      await problem.reset({ reduction: 1e-5 });
      await backend.run(problem.iteration, 70);
      return { ...(await problem.report()), solution: (await download(backend, state.solution))[0] };
    };
    const first = await solve();
    const [minimiser, preconditioned] = [start.map((g, i) => -g / hessian[i]), start.map((g, i) => scaling[i] * g)];
    expect(first.stop).toBe(Stop.converged);
    expect(first.firstSize / dot(start, preconditioned)).toBeCloseTo(1, 5);
    expect(first.size).toBeLessThanOrEqual(1e-10 * first.firstSize);
    expect(relativeError(first.solution, minimiser)).toBeLessThan(1e-4);
    expect(await solve()).toEqual(first);
  });

  test('halts at the iteration limit, and the rest of that run alone does nothing', async () => {
    const { backend } = await open();
    const { iteration, reset, report } = lbfgsCase(backend, SMALL);
    const [input, output] = [upload(backend, [1]), backend.vector(1, 'count')];
    const steps = [
      backend.weigh({ input, output, accumulate: true }),
      backend.matrixProduct({ matrix: input, rows: 1, columns: 1, input, output, accumulate: true }),
      backend.matrixProduct({ matrix: input, rows: 1, columns: 1, input, output, accumulate: true, transpose: true }),
    ];
    await reset({ iterations: 3 });
    await backend.run([...iteration, ...steps], 2);
    expect(await report()).toMatchObject({ stop: Stop.running, iterations: 2 });
    await backend.run([...iteration, ...steps], 100);
    expect(await report()).toMatchObject({ stop: Stop.iterationLimit, iterations: 3 });
    await backend.run(steps);
    expect(await download(backend, output)).toEqual([Float64Array.of(4 * steps.length)]);
  });

  test.each([
    ['below the floor', 1e-3, Stop.converged],
    ['of zero', 0, Stop.converged],
    ['with a NaN', Number.NaN, Stop.breakdown],
    ['with an infinity', Number.POSITIVE_INFINITY, Stop.breakdown],
  ])('halts at once on a gradient %s', async (_, value, stop) => {
    const { backend } = await open();
    const { iteration, state, reset, report } = lbfgsCase(backend, SMALL);
    backend.write(state.gradient, new Float64Array(SMALL.length).fill(value, 17, 18));
    await reset({ floor: value === 0 ? 0 : 1e-2 });
    await backend.run(iteration, 3);
    expect(await report()).toMatchObject({ stop, iterations: 0 });
  });

  test('a halt before the first iteration still holds in the next run', async () => {
    const { backend } = await open();
    const { choose, move, state, reset, report } = lbfgsCase(backend, SMALL);
    await reset({ floor: 1e3 });
    await backend.run(choose);
    await backend.run([...move, ...choose], 3);
    expect(await report()).toMatchObject({ stop: Stop.converged, iterations: 0 });
    expect(await download(backend, state.solution)).toEqual([new Float64Array(SMALL.length)]);
  });

  test.each([-1, 0, Number.NaN])('breaks down, and does not move, at a curvature of %d', async (value) => {
    const { backend } = await open();
    const { iteration, state, weights, reset, report } = lbfgsCase(backend, SMALL);
    backend.write(weights, new Float64Array(SMALL.length).fill(value));
    await reset();
    await backend.run(iteration, 3);
    expect(await report()).toMatchObject({ stop: Stop.breakdown, iterations: 0 });
    expect(await download(backend, state.solution)).toEqual([new Float64Array(SMALL.length)]);
  });
});

test('L-BFGS takes the same steps on WebGPU as on the CPU', async () => {
  const solutions = [];
  for (const target of [webGpuTarget(), cpuTarget('float64')]) {
    const { backend } = await target.open();
    const { iteration, state, reset } = lbfgsCase(backend, { length: 3001, history: 6, preconditioned: true });
    await reset();
    await backend.run(iteration, 10);
    solutions.push(...(await download(backend, state.solution)));
  }
  expect(relativeError(solutions[0], solutions[1])).toBeLessThan(1e-5);
});
