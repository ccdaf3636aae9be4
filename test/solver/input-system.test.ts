// Exact data with few inputs, whose Newton steps have the planned inputs as their only unknowns.
import { afterEach, expect, test, vi } from 'vitest';
import { solve } from '../../src/index.js';
import { InputSystem } from '../../src/solver/newton/input-system.js';
import { RecursionSystem } from '../../src/solver/newton/recursion-system.js';
import { table } from '../support/linear-algebra.js';
import { plantPlan } from '../support/optimal-plans.js';
import { randomPlant, seededRandom, simulate, stateProblem } from '../support/plants.js';
import { expectPlan } from '../support/solving.js';
import { solveFormulation } from '../sweep/formulations/oracle.js';

const [INPUTS, OUTPUTS, PAST, HORIZON] = [2, 6, 4, 16];
const onInputs = vi.spyOn(InputSystem.prototype, 'solve');
const byRiccati = vi.spyOn(RecursionSystem.prototype, 'solve');
afterEach(() => vi.clearAllMocks());

/** Short experiments, so that an unstable plant can be recorded too. */
function pose(changes: object, { radius = 0.9, offset = 0 } = {}) {
  const random = seededRandom(3);
  const plant = randomPlant(random, { states: 9, inputs: INPUTS, outputs: OUTPUTS, radius });
  const offsets = { u: Array(INPUTS).fill(offset), y: Array(OUTPUTS).fill(3 * offset) };
  const run = (samples: number) => {
    const u = random.matrix(samples + 1, INPUTS);
    const { x, y } = simulate(plant, random.vector(9), u);
    const logged = (rows: number[][], shift: number) => rows.slice(0, -1).map((row) => row.map((v) => v + shift));
    return { log: { u: logged(u, offset), y: logged(y, 3 * offset) }, state: x[samples] };
  };
  const data = Array.from({ length: 60 }, () => run(PAST + HORIZON + 1).log);
  const { log: initial, state } = run(PAST);
  const problem = {
    data,
    past: PAST,
    horizon: HORIZON,
    initial,
    affine: offset !== 0,
    weights: { Q: 1, R: 0.1 },
    reference: { y: table(HORIZON, OUTPUTS, (k, c) => 3 * offset + Math.sin(k / 3 + c)), u: offsets.u },
    ...changes,
  };
  return { problem, optimum: () => plantPlan(problem, plant, state, offsets) };
}

const coupled = table(OUTPUTS, OUTPUTS, (i, j) => 0.5 ** Math.abs(i - j));
const run = (problem) => solve(problem, { preconditioner: 'autoregressive' });

test.each([
  ['no bounds', {}, {}],
  ['bounds on the inputs', { bounds: { u: { min: -0.1, max: 0.2 } } }, {}],
  ['rates', { weights: { Q: 1, R: 0.1, deltaR: 2 }, bounds: { deltaU: { min: -0.05, max: 0.05 } } }, {}],
  ['full weights and a terminal one', { weights: { Q: coupled, R: 0.1, terminalQ: 50 } }, {}],
  ['an operating point', { bounds: { u: { min: 4.9, max: 5.1 } } }, { offset: 5 }],
])('with %s the plan is that of the plant, with no Riccati recursion', async (_, changes, plant) => {
  const { problem, optimum } = pose(changes, plant);
  const result = await run(problem);
  expectPlan(result, optimum());
  expect(result.info.factorisations).toBeLessThanOrEqual(30);
  expect(onInputs).toHaveBeenCalled();
  expect(byRiccati).not.toHaveBeenCalled();
});

test('a constraint may combine inputs', async () => {
  const { problem } = pose({ constraints: [{ u: [1, -2], min: -0.05, max: 0.05 }] });
  expectPlan(await run(problem), solveFormulation(problem));
  expect(byRiccati).not.toHaveBeenCalled();
});

test('the Hessian is exact, so that one step solves a problem without bounds and the next confirms it', async () => {
  await run(pose({ weights: { Q: coupled, R: 0.1, deltaR: 2, terminalQ: 50 } }).problem);
  expect(onInputs).toHaveBeenCalledTimes(2);
});

test.each([
  ['bounds on the outputs', { bounds: { y: { min: -50, max: 50 } } }, {}],
  ['an unstable plant', {}, { radius: 1.6 }],
])('with %s the Riccati recursion takes the steps', async (_, changes, plant) => {
  const { problem, optimum } = pose(changes, plant);
  expectPlan(await run(problem), optimum());
  expect(onInputs).not.toHaveBeenCalled();
});

test('a conflict between the last input and the limits is proved', async () => {
  const [first, second] = pose({}).problem.initial.u[PAST - 1];
  const { problem } = pose({
    bounds: { deltaU: { min: -0.1, max: 0.1 } },
    constraints: [{ u: [1, 1], min: first + second + 0.3 }],
  });
  expect((await run(problem)).status).toBe('infeasible');
  expect(onInputs).not.toHaveBeenCalled();
});

const ofStates = stateProblem({ states: 24, inputs: 2, horizon: 8, samples: 200 });
const stateOptimum = (problem) => plantPlan(problem, ofStates.plant, problem.initial.x);

test.each([
  ['bounds on the inputs', { bounds: { u: { min: -0.1, max: 0.2 } } }],
  ['the recursive predictor', { bounds: { u: { min: -0.1, max: 0.2 } }, predictor: 'recursive' }],
  ['a constant', { bounds: { u: { min: -0.1, max: 0.2 } }, affine: true }],
  ['rates', { weights: { deltaR: 2 }, bounds: { deltaU: { min: -0.05, max: 0.05 } } }],
])('state data with %s needs no Riccati recursion either', async (_, changes) => {
  const initial = { ...ofStates.problem.initial, previousU: [0.1, -0.1] };
  const problem = { ...ofStates.problem, reference: { x: 1 }, initial, ...changes };
  expectPlan(await run(problem), stateOptimum(problem));
  expect(onInputs).toHaveBeenCalled();
  expect(byRiccati).not.toHaveBeenCalled();
});

test('the Hessian of state data is exact too', async () => {
  const initial = { ...ofStates.problem.initial, previousU: [0.1, -0.1] };
  await run({ ...ofStates.problem, initial, weights: { R: 0.1, deltaR: 2, terminalQ: 50 } });
  expect(onInputs).toHaveBeenCalledTimes(2);
});
