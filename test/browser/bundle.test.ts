import type { Page } from 'playwright-core';
import { describe, expect, onTestFinished, test } from 'vitest';
import { serveFolder } from '../../playground/server.mjs';
import { withChromium } from './chromium.js';
import { drawLags } from './lags.js';

/** An empty page beside dist/'s files, which it imports as they were built. */
async function besideBundle(page: Page, isolated: boolean) {
  const server = await serveFolder('dist', { isolated });
  onTestFinished(server.close);
  await page.route('**/favicon.ico', (route) => route.fulfill({ status: 204 }));
  await page.goto(`${server.url}index.js`);
  expect(await page.evaluate('crossOriginIsolated')).toBe(isolated);
  return page;
}

// The runner would rewrite `import` in a function, and the page parses large JSON faster than Playwright passes arrays.
async function solveIn(page: Page, problem, options) {
  const library = await page.evaluateHandle("import('/index.js')");
  return library.evaluate(
    ({ solve }, json) => solve(...JSON.parse(json)).catch(({ code, message }) => ({ code, message })),
    JSON.stringify([problem, options]),
  );
}

function expectOptimal(result, optimum) {
  expect(result).toMatchObject({ status: 'solved' });
  const [actual, expected] = [result, optimum].map(({ u, x }) => [u, x].flat(2));
  const error = Math.hypot(...expected.map((value, index) => value - actual[index]));
  expect(error / Math.hypot(...expected)).toBeLessThan(1e-6);
}

/** Counts the page's workers, and those that finished a piece of a shared job, which they signal by `Atomics.sub`. */
function watchWorkers() {
  const spy = `const { sub } = Atomics;
    Atomics.sub = (...args) => { Atomics.sub = sub; postMessage('worked'); return sub(...args); };`;
  globalThis.workers = { started: 0, worked: 0 };
  globalThis.Blob = class extends Blob {
    constructor(parts, options) {
      super([spy, ...parts], options);
    }
  };
  globalThis.Worker = class extends Worker {
    constructor(url) {
      super(url);
      globalThis.workers.started++;
      this.addEventListener('message', () => globalThis.workers.worked++);
    }
  };
}

const small = drawLags(4, 6);
const large = drawLags(60, 20);

describe.each([true, false])('with WebGPU, on a page whose isolation is %s', (isolated) => {
  const openPage = withChromium({ webgpu: true });

  test.each([
    { backend: 'cpu' },
    { backend: 'cpu', method: 'primal' },
    { backend: 'webgpu', method: 'primal' },
    { backend: 'webgpu', method: 'dual', preconditioner: 'autoregressive' },
  ])('%j gives the Riccati plan', async (options) => {
    const result = await solveIn(await besideBundle(await openPage(), isolated), small.problem, options);
    expectOptimal(result, small.optimum);
    expect(result.info.backend).toBe(options.backend);
    expect(result.warnings).toEqual([]);
  });

  test('the device factorises a long horizon', async () => {
    const { problem, optimum } = drawLags(3, 24);
    const options = { backend: 'webgpu', preconditioner: 'autoregressive' };
    const result = await solveIn(await besideBundle(await openPage(), isolated), problem, options);
    expectOptimal(result, optimum);
    expect(result.warnings).toEqual([]);
  });

  test(`a large problem runs on ${isolated ? 'Web Workers' : 'one thread'}`, async () => {
    const page = await besideBundle(await openPage(), isolated);
    await page.evaluate(watchWorkers);
    const library = await page.evaluateHandle("import('/index.js')");
    // One solve may end before a worker has started, so a controller steps on until one has helped. A named method gets no law.
    const result = await library.evaluate(async ({ createController }, json) => {
      const { initial, ...problem } = JSON.parse(json);
      const controller = await createController(problem, { backend: 'cpu', method: 'dual', threads: 2 });
      for (let step = 0; step < 200 && globalThis.workers.worked < globalThis.workers.started; step++) {
        await controller.solve({ x: initial.x.map((value) => value * Math.cos(step)) });
        await new Promise((resolve) => setTimeout(resolve, 20));
      }
      return controller.solve(initial).finally(() => controller.dispose());
    }, JSON.stringify(large.problem));
    expectOptimal(result, large.optimum);
    await expect
      .poll(() => page.evaluate('workers'))
      .toEqual(isolated ? { started: 1, worked: 1 } : { started: 0, worked: 0 });
  });
});

describe('without WebGPU', () => {
  const openPage = withChromium({ webgpu: false });

  test('auto solves on the CPU, and webgpu refuses', async () => {
    const page = await besideBundle(await openPage(), false);
    const result = await solveIn(page, small.problem, {});
    expectOptimal(result, small.optimum);
    expect(result.info.backend).toBe('cpu');
    expect(await solveIn(page, small.problem, { backend: 'webgpu' })).toMatchObject({ code: 'no_adapter' });
  });

  test('a controller is exported as C, and tried', async () => {
    const page = await besideBundle(await openPage(), false);
    const library = await page.evaluateHandle("import('/export.js')");
    const { files, check } = await library.evaluate(
      ({ exportController }, json) => exportController(JSON.parse(json), { precision: 'float32' }),
      JSON.stringify({ ...small.problem, bounds: { u: { min: -1, max: 1 } } }),
    );
    expect(files['rig.c']).toContain('int rig_step(');
    expect(check.unverified).toBe(0);
    expect(check.float64Gap).toBeLessThan(1e-6);
  });
});
