// What is asked of a plant: its start, references, weights and bounds, each in full form and in units of about one.
import { dot, identity, table, transpose } from '../support/linear-algebra.js';
import { type Random, simulate, withNoise } from '../support/plants.js';
import type { Scene } from './scene.js';

type Rows = number[][];
export type Bound = { min: Rows; max: Rows };

export interface Task {
  /** With state data, `u` is the previous input and `y` the state, one row each. */
  initial: { u: Rows; y: Rows };
  reference: { u: Rows; y: Rows };
  weights: { Q: Rows; R: Rows; terminalQ?: Rows; deltaR?: Rows };
  bounds: { u?: Bound; y?: Bound; deltaU?: Bound };
  l2?: number;
  slack?: number;
}

function drawWeight(random: Random, size: number, semidefinite: boolean) {
  const level = random.magnitude(0.01, 100);
  const form = random.pick(semidefinite ? ['diagonal', 'full'] : ['scalar', 'diagonal', 'full']);
  if (form === 'full') {
    const factor = random.matrix(size, semidefinite ? size - 1 : size + 1);
    return table(size, size, (i, j) => level * dot(factor[i], factor[j]));
  }
  const unweighted = semidefinite ? random.integer(0, size - 1) : -1;
  const entry = (i: number) => (i === unweighted ? 0 : level * (form === 'scalar' ? 1 : random.magnitude(0.1, 10)));
  return table(size, size, (i, j) => (i === j ? entry(i) : 0));
}

function drawWeights({ kind, inputs, outputs }: Scene, random: Random): Task['weights'] {
  if (kind === 'plain') return { Q: identity(outputs), R: identity(inputs) };
  const singular = () => random.chance(kind === 'semidefinite' ? 0.7 : 0.08);
  const weights: Task['weights'] = { Q: drawWeight(random, outputs, singular()), R: drawWeight(random, inputs, false) };
  if (random.chance(0.3)) weights.terminalQ = drawWeight(random, outputs, singular());
  const freeInputs = singular();
  if (freeInputs) weights.R = random.chance(0.5) ? table(inputs, inputs, () => 0) : drawWeight(random, inputs, true);
  if (random.chance(freeInputs ? 0.8 : 0.25)) weights.deltaR = drawWeight(random, inputs, !freeInputs && singular());
  return weights;
}

function drawReference(random: Random, steps: number, channels: number, size: number) {
  const form = random.pick(['zero', 'constant', 'constant', 'varying']);
  const level = random.vector(channels, size);
  return table(steps, channels, (k, c) =>
    form === 'zero' ? 0 : level[c] * (form === 'constant' ? 1 : Math.cos(0.5 * k + c)),
  );
}

const unbounded = (steps: number, channels: number): Bound => ({
  min: table(steps, channels, () => -Infinity),
  max: table(steps, channels, () => Infinity),
});

/** Bounds that `rows` meets: a box for each channel or a tube that follows it, with some sides left open. */
function boundsAround(random: Random, rows: Rows): Bound {
  const tube = random.chance(0.3);
  const margin = random.magnitude(0.01, 1);
  const channels = transpose(rows);
  const side = (sign: number) => {
    const open = channels.map(() => random.chance(0.25));
    const edge = (k: number, c: number) =>
      tube ? sign * rows[k][c] : Math.max(...channels[c].map((value) => sign * value));
    return table(rows.length, channels.length, (k, c) => sign * (open[c] ? Infinity : edge(k, c) + margin));
  };
  return { min: side(-1), max: side(1) };
}

/** Bounds that a trajectory of the true plant meets, so that most such problems are feasible. */
function drawBounds(scene: Scene, random: Random, state: number[], previous: number[]): Task['bounds'] {
  const { kind, plant, horizon, inputs, outputs } = scene;
  const u = scene.hold(random.matrix(horizon, inputs, random.magnitude(kind === 'zero start' ? 1e-4 : 0.03, 0.5)));
  const { y } = simulate(plant, state, u);
  const deltaU = u.map((row, k) => row.map((value, c) => value - (u[k - 1] ?? previous)[c]));
  const bounded = kind === 'all bounds' || (kind !== 'plain' && random.chance(0.5));
  const bounds: Task['bounds'] = {};
  for (const [key, rows] of Object.entries({ u, y, deltaU })) {
    if (bounded && (kind === 'all bounds' || random.chance(key === 'u' ? 0.8 : 0.4)))
      bounds[key] = boundsAround(random, rows);
  }
  if (kind === 'terminal equality' || (bounded && random.chance(0.05))) {
    bounds.y ??= unbounded(horizon, outputs);
    bounds.y.min[horizon - 1] = bounds.y.max[horizon - 1] = y[horizon - 1];
  }
  return bounds;
}

/** Inputs within a box, and one output asked to go `share` of their reach beyond what they can do. */
function boundsAtReach({ plant, horizon, inputs, outputs }: Scene, random: Random, state: number[], share: number) {
  const [step, channel, limit] = [
    random.integer(1, horizon - 1),
    random.integer(0, outputs - 1),
    random.magnitude(1e-3, 2),
  ];
  const response = (start: number[], u: Rows) => simulate(plant, start, u).y[step][channel];
  const impulse = (k: number, c: number) => table(horizon, inputs, (i, j) => Number(i === k && j === c));
  const rest = state.map(() => 0);
  const reach = table(horizon, inputs, (k, c) => limit * Math.abs(response(rest, impulse(k, c))))
    .flat()
    .reduce((a, b) => a + b);
  const y = unbounded(horizon, outputs);
  y.min[step][channel] = response(state, impulse(-1, -1)) + reach * (1 + share);
  if (random.chance(0.25)) y.max[step][channel] = y.min[step][channel];
  return { u: { min: table(horizon, inputs, () => -limit), max: table(horizon, inputs, () => limit) }, y };
}

function makeInfeasible(task: Task, scene: Scene, random: Random, state: number[]) {
  const { horizon, inputs, outputs, past, plant } = scene;
  const cause = random.pick(['reach', 'reach', 'rate', 'past']);
  if (cause === 'past' && past * outputs > plant.A.length) {
    task.initial.y = withNoise(random, task.initial.y, random.magnitude(0.01, 1));
  } else if (cause === 'rate') {
    const [u, deltaU] = [unbounded(horizon, inputs), unbounded(horizon, inputs)];
    for (const row of deltaU.max) row.fill(0.1);
    u.min[horizon - 1][0] = task.initial.u.at(-1)[0] + 0.1 * horizon * (1 + random.magnitude(0.01, 1));
    task.bounds = { ...task.bounds, u, deltaU };
  } else task.bounds = boundsAtReach(scene, random, state, random.magnitude(1e-3, 1));
}

function drawRegularisation({ kind, noise }: Scene, random: Random) {
  if (kind === 'plain' || kind === 'barely feasible') return {};
  const l2 = random.chance(noise ? 0.9 : 0.2) ? random.magnitude(1e-4, 100) : undefined;
  const slack = kind !== 'infeasible' && random.chance(noise ? 0.7 : 0.1) ? random.magnitude(1, 1e6) : undefined;
  return { l2, slack };
}

export function drawTask(scene: Scene, random: Random): Task {
  const { kind, plant, horizon, past, inputs, outputs, noise } = scene;
  const atRest = kind === 'zero start';
  const u = scene.hold(random.matrix(past || 1, inputs, atRest || (!past && random.chance(0.3)) ? 0 : 0.5));
  const start = scene.drawState().map((value) => (atRest ? 0 : value));
  const before = simulate(plant, start, u);
  const state = past ? before.next : start;
  const aimless = atRest && random.chance(0.25);
  const task: Task = {
    initial: { u, y: withNoise(random, before.y, atRest ? 0 : noise) },
    reference: {
      u: drawReference(random, horizon, inputs, aimless ? 0 : 0.5),
      y: drawReference(random, horizon, outputs, aimless ? 0 : 2),
    },
    weights: drawWeights(scene, random),
    bounds: drawBounds(scene, random, state, u.at(-1)),
    ...drawRegularisation(scene, random),
  };
  if (kind === 'barely feasible') task.bounds = boundsAtReach(scene, random, state, -random.magnitude(1e-7, 1e-2));
  if (kind === 'infeasible') makeInfeasible(task, scene, random, state);
  return task;
}
