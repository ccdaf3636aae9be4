// A closed loop on the fitted plant. It shows what held-out windows cannot: that a regulariser also pulls the inputs.
import { rowOf } from '../../backend/host.js';
import { range } from '../../linalg/dense.js';
import { RECORDED } from '../../problem/channels.js';
import type { CheckedData, CheckedProblem, CheckedWeight } from '../../problem/checked.js';
import { LONGEST_AUTO_PAST } from '../../problem/limits.js';
import { weighEntry } from '../../problem/task.js';
import { Random } from '../../random.js';
import type { Controller, Initial, Matrix } from '../../types.js';
import { equilibriumNear, type FittedPlant } from './fitted-plant.js';

/** What every trial meets. */
export interface Scenario {
  readonly plant: FittedPlant;
  /** Samples before the first step, scaled and with their ones. */
  readonly history: Float64Array;
  /** Steps for one change of setpoint: a third in which it is seen coming, a third to settle, and a third at rest. */
  readonly dwell: number;
  /** By step: the recorded channels to follow, in the user's units, and the innovation. */
  readonly steps: readonly { readonly setpoint: Float64Array; readonly innovation: Float64Array }[];
}

/** The share of an input's allowed range that a setpoint keeps clear of either bound. */
const CLEARANCE = 0.1;
/** A real loop mostly rests at its setpoint, so each settled step of the short trial stands for this many. */
const RESTING = 5;

/** From an equilibrium to one on the other side of the record's mean, back again, and on to the problem's own reference. */
export function drawScenario(
  problem: CheckedProblem,
  { statistics }: CheckedData,
  plant: FittedPlant,
  dwell: number,
): Scenario {
  const { inputs, outputs, past, goal } = problem;
  const { recorded, offset, scale } = plant.scaling;
  const [mean, deviation] = (['mean', 'deviation'] as const).map((key) =>
    Float64Array.from(RECORDED.flatMap((signal) => [...statistics[signal][key]])),
  );
  const random = new Random(1);
  const away = deviation.map((size, c) =>
    c < inputs || c >= recorded - outputs ? size * Math.sign(random.signed()) : 0,
  );
  const allowed = (value: number, c: number): number => {
    if (c >= inputs) return value;
    const [min, max] = [goal.bounds.u.min[c], goal.bounds.u.max[c]];
    const margin = CLEARANCE * (Number.isFinite(max - min) ? max - min : deviation[c]);
    return Math.min(max - margin, Math.max(min + margin, value));
  };
  const equilibria = [1, -1].map((side) => {
    const wanted = mean.map((value, c) => (allowed(value + side * away[c], c) - offset[c]) / scale[c]);
    const found = equilibriumNear(
      plant,
      wanted,
      deviation.map((size, c) => size / scale[c]),
    );
    return found.map((value, c) => offset[c] + scale[c] * value);
  });
  const own = mean.slice();
  own.set(goal.reference.u.subarray(-inputs));
  own.set(goal.reference.y.subarray(-outputs), recorded - outputs);

  const { innovations } = plant.records.reduce((a, b) => (b.samples.rows > a.samples.rows ? b : a));
  const steps = [...equilibria, own].flatMap((setpoint, change) =>
    range(dwell).map((step) => ({
      setpoint: 3 * step < dwell ? equilibria[(change + 1) % 2] : setpoint,
      innovation: rowOf(innovations, Math.floor(random.uniform() * innovations.rows)),
    })),
  );
  const atRest = [...equilibria[1].map((value, c) => (value - offset[c]) / scale[c]), 1];
  const history = Float64Array.from(range(2 * Math.max(past, plant.order, LONGEST_AUTO_PAST)).flatMap(() => atRest));
  return { plant, history, dwell, steps };
}

function squareOf(weight: CheckedWeight, error: Float64Array): number {
  return error.reduce((sum, value, i) => sum + value * weighEntry(weight, error, i), 0);
}

/** The cost of each change, without the noise that no controller can foresee. Nothing past `most` in all, or if a step fails. */
export async function loopCosts(
  problem: CheckedProblem,
  scenario: Scenario,
  controller: Controller,
  most: number,
): Promise<Float64Array | undefined> {
  const { plant, history, dwell, steps } = scenario;
  const { host, order, coefficients } = plant;
  const { recorded, first, offset, scale } = plant.scaling;
  const { weights, outputKey, disturbances, horizon } = problem;
  const { past } = controller;
  const size = recorded + 1;
  const scratch = host.scope();
  const samples = scratch.vector(history.length + steps.length * size);
  samples.set(history);
  const read = (t: number, from: number, to: number): Float64Array =>
    Float64Array.from(
      { length: to - from },
      (_, i) => offset[from + i] + scale[from + i] * samples[t * size + from + i],
    );
  const window = (t: number, from: number, to: number): Matrix =>
    Array.from({ length: past }, (_, k) => [...read(t - past + k, from, to)]);
  const initialAt = (t: number): Initial =>
    past === 0
      ? { x: read(t, first.y, recorded), previousU: read(t - 1, 0, first.d) }
      : {
          u: window(t, 0, first.d),
          d: disturbances ? window(t, first.d, first.y) : undefined,
          y: window(t, first.y, recorded),
        };
  const costs = new Float64Array(steps.length / dwell);
  try {
    for (const [step, { setpoint, innovation }] of steps.entries()) {
      const t = history.length / size + step;
      const sample = samples.subarray(t * size, (t + 1) * size);
      const outputs = sample.subarray(first.y, recorded);
      const respond = (noise: number): void => {
        host.multiplyVector(outputs, coefficients, samples.subarray((t - order) * size));
        host.addScaled(outputs, noise, innovation);
      };
      sample.set([...setpoint.map((value, c) => (value - offset[c]) / scale[c]), 1]);
      respond(1);
      const [u, d, y] = [
        setpoint.subarray(0, first.d),
        setpoint.subarray(first.d, first.y),
        setpoint.subarray(first.y),
      ];
      const ahead = range(horizon).map(
        (k) => steps[Math.min(step + Math.min(k, Math.floor(dwell / 3)), steps.length - 1)].setpoint,
      );
      const [inputsAhead, outputsAhead] = [
        [0, first.d],
        [first.y, recorded],
      ].map((part) => ahead.map((row) => [...row.subarray(...part)]));
      const plan = await controller.solve(initialAt(t), {
        reference: { u: inputsAhead, [outputKey]: outputsAhead },
        forecast: disturbances ? { d } : undefined,
      });
      if (plan.status !== 'solved') return undefined;
      sample.set(plan.u[0].map((value, c) => (value - offset[c]) / scale[c]));
      respond(0);
      const less = (values: Float64Array, others: Float64Array): Float64Array =>
        values.map((value, c) => value - others[c]);
      const input = read(t, 0, first.d);
      const tracking = squareOf(weights.Q, less(read(t, first.y, recorded), y)) + squareOf(weights.R, less(input, u));
      const moving = squareOf(weights.deltaR, less(input, read(t - 1, 0, first.d)));
      costs[Math.floor(step / dwell)] +=
        (tracking + moving) * (Math.floor((3 * (step % dwell)) / dwell) === 2 ? RESTING : 1);
      if (!(costs.reduce((a, b) => a + b) <= most)) return undefined;
      respond(1);
    }
    return costs;
  } finally {
    scratch.dispose();
  }
}
