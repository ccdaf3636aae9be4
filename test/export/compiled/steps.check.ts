// The compiled controller against `step`, in closed loop with the true plant.
import { describe, expect, test } from 'vitest';
import { exportController } from '../../../dist/export.js';
import { largest } from '../../support/linear-algebra.js';
import { openController } from '../../support/loops.js';
import { outputProblem, seededRandom, simulate, stateProblem, withNoise } from '../../support/plants.js';
import { type Call, runCompiled } from '../harness.js';

const u = { min: -1, max: 0.7 };
const noisy = outputProblem({ noise: 0.01 });
const weights = { Q: 1, R: 0.01, deltaR: 0.1 };
const deltaU = { min: -0.3, max: 0.3 };

/** The last of the plant's inputs becomes a measured disturbance. */
function disturbed({ problem: { data, initial, ...rest }, ...scene }) {
  const split = (signals) =>
    signals.u
      ? { ...signals, u: signals.u.map((row) => row.slice(0, -1)), d: signals.u.map((row) => row.slice(-1)) }
      : signals;
  return { ...scene, problem: { ...rest, data: split(data), initial: split(initial) } };
}

/** Readings get lost, alone and for a while; one spikes; and from step 60 on, they all carry a load. */
function withIncidents(y: number[], k: number) {
  const isLost = (c: number) => (k + 3 * c) % 7 === 6 || (c === 0 && k >= 30 && k < 45);
  return y.map((value, c) => (isLost(c) ? null : value + (k === 22 ? 5 : 0) + (k >= 60 ? 0.5 : 0)));
}

async function closeLoop({ plant, problem, state = problem.initial.x }, { noise = 0.01, incidents = false }) {
  const [controller, random] = [await openController(problem), seededRandom(3)];
  const { initial } = problem;
  const [calls, steps]: [Call[], unknown[]] = [[{ reset: true, y: initial.x, ...initial }], []];
  let [x, input, setpoint] = [state, problem.data.u[0].map(() => 0), undefined];
  let d = problem.data.d && [0];
  for (let k = 0; k < 100; k++) {
    const response = simulate(plant, x, [[...input, ...(d ?? [])]]);
    x = response.next;
    if (d && !plant.C) d = random.vector(1, 0.3);
    const [measured] = withNoise(random, plant.C ? response.y : [x], noise);
    if (k % 12 === 11) setpoint = k === 47 ? undefined : random.vector(measured.length, 2);
    const y = incidents ? withIncidents(measured, k) : measured;
    const seen = d && incidents && k % 5 === 4 ? [null] : d;
    const reference = setpoint && { [plant.C ? 'y' : 'x']: setpoint };
    const step = await controller.step(plant.C ? { u: input, d: seen, y } : { x: y, d: seen }, { reference });
    calls.push({ u: plant.C || k % 2 ? input : undefined, d: seen, y, setpoint });
    steps.push(step);
    input = step.input;
    if (d && plant.C) d = random.vector(1, 0.3);
  }
  return { calls, steps };
}

const states = stateProblem({ samples: 200, noise: 0.01 });
const ramp = Array.from({ length: 8 }, (_, k) => [k / 8, -0.5]);
const CASES = {
  'projection, slackL1, prices and a reference that moves': [
    noisy,
    { regularization: { projection: 30, l2: 1, slack: 10, slackL1: 3 }, prices: { u: 0.2 }, reference: { y: ramp } },
  ],
  'integralGain and outliers, through incidents': [
    disturbed(outputProblem({ inputs: 3, noise: 0.01 })),
    { predictor: 'recursive', affine: true, integralGain: 0.3, outliers: true },
    { incidents: true },
  ],
  'offsetFree with a forecast, through incidents': [
    disturbed(outputProblem({ inputs: 3, noise: 0.01 })),
    { predictor: 'subspace', offsetFree: true, forecast: { d: 0.2 }, bounds: { u, deltaU } },
    { incidents: true },
  ],
  'state data with limited rates, through incidents': [
    disturbed(stateProblem({ inputs: 3, samples: 200, noise: 0.01 })),
    { predictor: 'recursive', bounds: { u, deltaU } },
    { incidents: true },
  ],
  'state data with soft rates': [
    states,
    { predictor: 'subspace', bounds: { u, deltaU: { ...deltaU, soft: { l1: 1, l2: 5 } } } },
  ],
  'two prices on the outputs, over a long horizon': [
    outputProblem({ horizon: 30, samples: 400, noise: 0.01 }),
    { predictor: 'subspace', bounds: { u, y: { max: 0.1, soft: { l1: 5, l2: 20 } } } },
  ],
  'an exact record': [outputProblem(), {}, { noise: 0 }],
  'limits that a load makes infeasible': [
    noisy,
    { predictor: 'recursive', bounds: { u, y: { max: 0.3 } }, constraints: [{ u: [1, 1], min: -1.2 }] },
    { incidents: true },
    ['infeasible', 'solved'],
  ],
};

describe.each(Object.entries(CASES))('%s', (_, [scene, settings, options = {}, statuses = ['solved']]) => {
  const problem = { ...scene.problem, weights, bounds: { u }, ...settings };

  test.each([
    ['float64', { solved: 1e-6, infeasible: 1e-4 }],
    ['float32', { solved: 2e-3, infeasible: 5e-2 }],
  ])('gives the inputs of step in %s', async (precision, tolerances) => {
    const { calls, steps } = await closeLoop({ ...scene, problem }, options);
    const { files, maxIterations } = await exportController(problem, { precision });
    const { wrongSteps, answers } = runCompiled(files, calls);
    expect(wrongSteps).toBe(0);
    expect([...new Set(steps.map(({ status }) => status))].sort()).toEqual(statuses);
    expect(answers.map(({ status }) => status)).toEqual(steps.map(({ status }) => status));
    for (const [k, { status, input, iterations }] of answers.entries()) {
      expect(largest(input.map((value, c) => value - steps[k].input[c])), `step ${k}`).toBeLessThan(tolerances[status]);
      expect(input.every((value) => value >= u.min && value <= u.max)).toBe(true);
      expect(iterations).toBeLessThanOrEqual(maxIterations);
    }
  });
});

describe.each(['float64', 'float32'])('in trouble, in %s', (precision) => {
  const problem = { ...noisy.problem, predictor: 'recursive', weights, bounds: { u, deltaU } };
  const reset = { reset: true, ...problem.initial };
  const good = { u: [0.1, 0.2], y: [0.3, -0.2], setpoint: [5, -5] };
  const run = async (calls, flags?) =>
    runCompiled((await exportController(problem, { precision })).files, calls, flags).answers;
  const isSafe = ({ input }) => input.every((value) => value >= u.min && value <= u.max);

  test('a bad sample or reset repeats the last input, and changes nothing', async () => {
    const faults = [{ u: [NaN, 0] }, { u: undefined }, { y: [Infinity, 0] }, { y: [1e300, 0] }, { setpoint: [0, NaN] }];
    const bad = faults.map((fault) => ({ ...good, ...fault }));
    const badReset = { ...reset, y: reset.y.map(() => [NaN, 0]) };
    const answers = await run([good, badReset, good, reset, good, good, reset, good, ...bad, good]);
    const [beforeReset, afterBadReset, first, second, again, ...rest] = answers;
    for (const refused of [beforeReset, afterBadReset])
      expect([refused.status, isSafe(refused)]).toEqual(['bad_sample', true]);
    expect([first.status, again]).toEqual(['solved', first]);
    expect(rest).toEqual([...bad.map(() => ({ status: 'bad_sample', iterations: 0, input: first.input })), second]);
  });

  test('wild samples give safe inputs, and are forgotten', async () => {
    const random = seededRandom(1);
    const wild = () =>
      random.vector(2).map((value) => (random.chance(0.2) ? null : value * 10 ** random.integer(-40, 70)));
    const storm = Array.from({ length: 300 }, () => ({ u: random.vector(2), y: wild(), setpoint: wild().map(Number) }));
    const calm = Array(12).fill(good);
    const answers = await run([reset, ...calm, ...storm, ...calm]);
    expect(answers.filter((answer) => !isSafe(answer))).toEqual([]);
    expect(answers.at(-1)).toMatchObject({
      status: 'solved',
      input: answers[11].input.map((v) => expect.closeTo(v, 4)),
    });
  });

  test('a search that is cut short keeps the limits, and later steps finish it', async () => {
    const calls = [reset, ...Array(30).fill(good)];
    const [cut, whole] = [await run(calls, ['-DRIG_MAX_ITERATIONS=5']), await run(calls)];
    expect(cut[0]).toMatchObject({ status: 'iteration_limit', iterations: 5 });
    for (const { input } of cut) expect(largest(input.map((value, c) => value - good.u[c]))).toBeLessThan(0.3 + 1e-7);
    expect(cut.at(-1)).toMatchObject({ status: 'solved', input: whole.at(-1).input.map((v) => expect.closeTo(v, 4)) });
  });

  test('an input that its rate cannot bring within bounds is put on them', async () => {
    const [{ status, input }] = await run([reset, { ...good, u: [3, 0.25] }]);
    expect([status, input]).toEqual(['infeasible', [expect.closeTo(u.max, 6), 0.25]]);
  });

  test.each([16, 8])('a window that a record of %i digits rules out is not called solved', async (digits) => {
    const { data, initial, ...rest } = outputProblem().problem;
    const save = (rows) => rows.map((row) => row.map((value) => Number(value.toPrecision(digits))));
    const { files } = await exportController({ ...rest, data: { u: save(data.u), y: save(data.y) } }, { precision });
    const start = { reset: true, u: data.u.slice(0, 4), y: data.y.slice(0, 4) };
    const sample = { u: data.u[4], y: data.y[4] };
    const { answers } = runCompiled(files, [start, sample, start, { ...sample, y: sample.y.map((y) => y + 0.1) }]);
    expect(answers.map(({ status }) => status)).toEqual(['solved', 'stalled']);
  });
});
