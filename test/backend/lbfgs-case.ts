import { type Backend, Limit, Report } from '../../src/backend/backend.js';
import { download, upload } from '../support/backends.js';
import { dot, noise, type Pair, plus, relativeError, twoLoop } from './plain.js';

export interface LbfgsShape {
  length: number;
  history: number;
  preconditioned?: boolean;
}

/** L-BFGS on a quadratic whose Hessian and preconditioner are diagonal, from 1 to 30 and from 1/3 to 3. */
export function lbfgsCase(backend: Backend, { length, history, preconditioned }: LbfgsShape) {
  const hessian = noise(length, 1).map((value) => Math.fround(30 ** Math.abs(value)));
  const scaling = noise(length, 2).map((value) => (preconditioned ? Math.fround(3 ** value) : 1));
  const start = noise(length, 3);
  const gradient = upload(backend, start);
  const state = {
    solution: upload(backend, noise(length, 4)),
    gradient,
    preconditioned: preconditioned ? backend.vector(length, 'u') : gradient,
    direction: backend.vector(length, 'p'),
    curvature: backend.vector(length, 'Ap'),
    limits: backend.vector(Limit.length, 'limits'),
    status: backend.vector(Report.length, 'status'),
    history,
  };
  const kernels = backend.lbfgs(state);
  const weights = upload(backend, hessian);
  const precondition = preconditioned
    ? [backend.weigh({ input: gradient, output: state.preconditioned, weights: upload(backend, scaling) })]
    : [];
  const choose = [...precondition, kernels.chooseDirection];
  const move = [
    backend.weigh({ input: state.direction, output: state.curvature, weights }),
    kernels.searchLine,
    kernels.advance,
  ];
  return {
    ...{ hessian, scaling, start, state, weights, choose, move },
    iteration: [...choose, ...move],
    async reset({ reduction = 0, floor = 0, iterations = 1e6 } = {}) {
      const limits = new Float64Array(Limit.length);
      limits[Limit.reductionSquared] = reduction ** 2;
      limits[Limit.floorSquared] = floor ** 2;
      limits[Limit.iterations] = iterations;
      backend.write(state.limits, limits);
      await backend.run([kernels.reset]);
    },
    async report() {
      const [status] = await download(backend, state.status);
      const { stop, iterations, size, firstSize } = Report;
      return { stop: status[stop], iterations: status[iterations], size: status[size], firstSize: status[firstSize] };
    },
  };
}

/**
 * The largest error of the direction, the solution and the gradient against the plain recursion. With exact line
 * searches all but the newest pair would drop out of it, so the test sets each direction itself, at random.
 */
export async function recursionError(backend: Backend, shape: LbfgsShape, iterations: number) {
  const { hessian, scaling, start, state, choose, move, reset } = lbfgsCase(backend, shape);
  const pairs: Pair[] = [];
  let [x, g] = [start.map(() => 0), start];
  let worst = 0;
  await reset();
  for (let i = 0; i < iterations; i++) {
    await backend.run(choose);
    const actual = await download(backend, state.direction, state.solution, state.gradient);
    const direction = twoLoop(g, pairs.slice(-shape.history), (q) => q.map((value, j) => scaling[j] * value));
    worst = Math.max(worst, ...[direction, x, g].map((expected, j) => relativeError(actual[j], expected)));

    const p = plus(noise(shape.length, 100 + i), -0.5, g.map(Math.sign));
    const curvature = p.map((value, j) => hessian[j] * value);
    const alpha = -dot(g, p) / dot(p, curvature);
    pairs.push({ s: p.map((value) => alpha * value), y: curvature.map((value) => alpha * value) });
    [x, g] = [plus(x, alpha, p), plus(g, alpha, curvature)];
    backend.write(state.direction, p);
    await backend.run(move);
  }
  return worst;
}
