// Loops on nonlinear plants, over nonlinear MPC that knows the plant, its state and its load.
import { createController } from 'webdeepc';
import { Random } from '../../src/random.js';
import { findLocalOptimum } from '../../test/support/local-optimum.js';
import { range } from '../quality/algebra.js';
import { advance, NONLINEAR_PLANTS, type NonlinearPlant } from '../quality/nonlinear-plants.js';
import { duration, type Findings, type Settings, table } from '../support/report.js';
import { median } from '../support/statistics.js';

const [SAMPLES, HOLD, NOISE, HORIZON, DWELL, MOVE_WEIGHT, LOAD] = [1000, 8, 0.005, 15, 30, 0.1, 0.04];
/** The setpoints are the equilibria of these inputs. A second input goes through them in reverse. */
const TOUR = [0.65, 0.8, 0.9, 0.6, 0.35, 0.2, 0.1, 0.25];

const CHOICES = {
  '`recursive`, `offsetFree`': { predictor: 'recursive', offsetFree: true },
  '`recursive`': { predictor: 'recursive', affine: true, integralGain: 0.3 },
  '`nonlinear`': { predictor: 'nonlinear', integralGain: 0.3 },
} as const;

type State = readonly number[];

interface Course {
  readonly plant: NonlinearPlant;
  readonly setpoints: number[][];
  /** By output, the range of the setpoints. */
  readonly spans: number[];
}

/** The next input, from the newest sample. Only the true model looks at the next state and the load. */
type Law = (sample: { u: number[]; y: number[] }, setpoint: number[], x: State, load: number) => Promise<number[]>;

const middle = ({ inputs }: NonlinearPlant): number[] => range(inputs).map(() => 0.5);
const settle = (plant: NonlinearPlant, u: number[]): State =>
  range(400).reduce<State>((x) => advance(plant, x, u), plant.start);

function processorSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

function courseOf(plant: NonlinearPlant): Course {
  const setpoints = TOUR.map((level, i) =>
    plant.outputs(settle(plant, [level, TOUR[TOUR.length - 1 - i]].slice(0, plant.inputs))),
  );
  const spanOf = (values: number[]): number => Math.max(...values) - Math.min(...values);
  return { plant, setpoints, spans: setpoints[0].map((_, c) => spanOf(setpoints.map((each) => each[c]))) };
}

function measure({ plant, spans }: Course, x: State, random: Random): number[] {
  return plant.outputs(x).map((value, c) => value + NOISE * spans[c] * random.normal());
}

function record(course: Course, random: Random): { u: number[][]; y: number[][] } {
  const data: { u: number[][]; y: number[][] } = { u: [], y: [] };
  for (let [k, u, x] = [0, middle(course.plant), course.plant.start]; k < SAMPLES; k++) {
    u = u.map((held) => (HOLD * random.uniform() < 1 ? random.uniform() : held));
    data.u.push(u);
    data.y.push(measure(course, x, random));
    x = advance(course.plant, x, u);
  }
  return data;
}

/** The terms whose squares are one step's cost. */
function residualsOf({ plant, spans }: Course, x: State, setpoint: number[], u: number[], before: number[]): number[] {
  const errors = plant.outputs(x).map((value, c) => (value - setpoint[c]) / spans[c]);
  return [...errors, ...u.map((value, c) => Math.sqrt(MOVE_WEIGHT) * (value - before[c]))];
}

async function closeLoop(course: Course, law: Law, random: Random): Promise<number> {
  const { plant, setpoints } = course;
  let [u, x, cost] = [middle(plant), settle(plant, middle(plant)), 0];
  for (let k = 0; k < DWELL * setpoints.length; k++) {
    const [setpoint, load] = [setpoints[Math.floor(k / DWELL)], 2 * k < DWELL * setpoints.length ? 0 : LOAD];
    const sample = { u, y: measure(course, x, random) };
    x = advance(
      plant,
      x,
      u.map((value) => value + load),
    );
    u = await law(sample, setpoint, x, load);
    for (const residual of residualsOf(course, x, setpoint, u, sample.u)) cost += residual ** 2;
  }
  return cost;
}

function trueModelLaw(course: Course): Law {
  const { plant } = course;
  let plan = range(HORIZON).flatMap(() => middle(plant));
  return async (sample, setpoint, start, load) => {
    const evaluate = (inputs: number[]): { residuals: number[]; margins: number[] } => {
      const residuals: number[] = [];
      for (let [k, x, before] = [0, start, sample.u]; k < HORIZON; k++) {
        const u = inputs.slice(k * plant.inputs, (k + 1) * plant.inputs);
        residuals.push(...residualsOf(course, x, setpoint, u, before));
        [x, before] = [
          advance(
            plant,
            x,
            u.map((value) => value + load),
          ),
          u,
        ];
      }
      return { residuals, margins: inputs.concat(inputs.map((value) => 1 - value)) };
    };
    const shifted = [...plan.slice(plant.inputs), ...plan.slice(-plant.inputs)];
    // In a dead zone the cost has no slope to follow, so constant inputs compete for the start.
    const costOf = (inputs: number[]): number => Math.hypot(...evaluate(inputs).residuals);
    const best = TOUR.map((level) => plan.map(() => level)).reduce((a, b) => (costOf(b) < costOf(a) ? b : a), shifted);
    plan = (await findLocalOptimum({ evaluate, start: best, tolerance: 1e-3, iterations: 30 })).x;
    return plan.slice(0, plant.inputs);
  };
}

async function runTrial(
  course: Course,
  name: keyof typeof CHOICES,
  seed: number,
  faults: string[],
): Promise<{ cost: number; setUp: number; step: number }> {
  const [random, { plant, spans }] = [new Random(seed), course];
  const weights = { Q: spans.map((span) => span ** -2), R: 0, deltaR: MOVE_WEIGHT };
  const problem = { data: record(course, random), horizon: HORIZON, weights, bounds: { u: { min: 0, max: 1 } } };
  const started = processorSeconds();
  const controller = await createController({ ...problem, past: 'auto', ...CHOICES[name] }, { threads: 1 });
  const [setUp, steps] = [processorSeconds() - started, [] as number[]];
  const [rows, resting] = [range(controller.past), settle(plant, middle(plant))];
  controller.reset({ u: rows.map(() => middle(plant)), y: rows.map(() => measure(course, resting, random)) });
  const law: Law = async (sample, y) => {
    const before = processorSeconds();
    const { status, input } = await controller.step(sample, { reference: { y } });
    steps.push(processorSeconds() - before);
    if (status !== 'solved') faults.push(`A step of ${name} ended as ${status}.`);
    return input;
  };
  const cost = await closeLoop(course, law, new Random(-seed)).finally(() => controller.dispose());
  return { cost, setUp, step: median(steps) };
}

export async function nonlinear({ full }: Settings): Promise<Findings> {
  const seeds = range(full ? 10 : 3).map((i) => i + 1);
  const names = Object.keys(CHOICES) as (keyof typeof CHOICES)[];
  const rows: { plant: string; medians: Record<string, { ratio: number; setUp: number; step: number }> }[] = [];
  const faults: string[] = [];
  for (const [plant, definition] of Object.entries(NONLINEAR_PLANTS)) {
    const course = courseOf(definition);
    const best = await closeLoop(course, trueModelLaw(course), new Random(0));
    const medians: (typeof rows)[number]['medians'] = {};
    for (const name of names) {
      const trials: Awaited<ReturnType<typeof runTrial>>[] = [];
      for (const seed of seeds) trials.push(await runTrial(course, name, seed, faults));
      const [cost, setUp, step] = (['cost', 'setUp', 'step'] as const).map((key) =>
        median(trials.map((each) => each[key])),
      );
      medians[name] = { ratio: cost / best, setUp, step };
    }
    rows.push({ plant, medians });
  }
  const costs = names.map((name) => [name, ({ medians }: (typeof rows)[number]) => medians[name].ratio.toFixed(2)]);
  const title = `Closed-loop cost over that of nonlinear MPC on the true plant, median of ${seeds.length} records`;
  const found = table(title, rows, {
    plant: ({ plant }) => plant,
    ...Object.fromEntries(costs),
    'its set-up': ({ medians }) => duration(medians['`nonlinear`'].setUp),
    'its median step': ({ medians }) => duration(medians['`nonlinear`'].step),
  });
  return { tables: [found], faults: [...new Set(faults)], notes: [] };
}
