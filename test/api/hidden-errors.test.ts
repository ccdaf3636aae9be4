// Errors that are small where they arise, and that only a strict check keeps out of a plan.
import { expect, test } from 'vitest';
import { solve } from '../../src/index.js';
import { denseSolve } from '../support/dense-solve.js';
import { table } from '../support/linear-algebra.js';
import { openController } from '../support/loops.js';
import { outputProblem, record, seededRandom, simulate, stateProblem } from '../support/plants.js';
import { expectPlan } from '../support/solving.js';

test.each([18, 19, 20, 21, 22])(
  "bounds that magnify a controller's rounding by 2^%i leave its plan right",
  async (horizon) => {
    // y' = y / 2 + u - 2 (the u before), so the output stays at zero only if each input is twice the last.
    const plant = {
      A: [
        [0.5, -2],
        [0, 0],
      ],
      B: [[1], [1]],
      C: [[1, 0]],
    };
    const data = record(seededRandom(1), plant, 200);
    const controller = await openController({ data, past: 2, horizon, bounds: { y: { min: 0, max: 0 } } });
    expectPlan(await controller.solve({ u: [[0], [1]], y: [[-4], [-2]] }), {
      u: table(horizon, 1, (k) => (k < horizon - 1 ? 2 ** (k + 1) : 0)),
      y: table(horizon, 1, () => 0),
      floors: [1, 1],
    });
  },
);

test.each([
  [0, 1e-4],
  [0, 1e-5],
  [7, 1e-4],
  [7, 1e-5],
])('where one input repeats the other %i samples later, a plan does not part them by even %f', async (delay, gap) => {
  const { plant, problem } = stateProblem();
  const white = seededRandom(3).vector(300 + delay);
  const u = white.slice(delay).map((value, k) => [value, white[k]]);
  const tied = { ...problem, data: { u, x: simulate(plant, [1, 0, -1], u).x } };
  // The fitted recursion can follow this reference, which is just off the trajectories of the data.
  const reachable = denseSolve(tied);
  const parted = { ...tied, reference: { x: reachable.x, u: reachable.u.map(([a, b]) => [a, b + gap]) } };
  expectPlan(await solve(parted, { preconditioner: 'autoregressive' }), denseSolve(parted));
});

test('samples that a sliding window dropped long ago leave no trace, not even of their rounding', async () => {
  const [keep, sizes] = [60, { states: 2, inputs: 1, outputs: 1, past: 2, horizon: 4, noise: 0.01 }];
  const { plant, problem } = outputProblem({ ...sizes, samples: 3 * keep });
  const plans = [];
  for (const seed of [2, 3]) {
    const data = record(seededRandom(seed), plant, keep, sizes.noise);
    const controller = await openController({ ...problem, data, regularization: { l2: 0.5, slack: 1e3 } });
    for (const [k, u] of problem.data.u.entries()) await controller.append({ u, y: problem.data.y[k] }, { keep });
    const { status, u, y } = await controller.solve(problem.initial);
    plans.push({ status, u, y });
  }
  expect(plans[1]).toEqual({ ...plans[0], status: 'solved' });
});
