// A noisy random plant under DeePC, whose setpoint jumps and whose inputs saturate.
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type Controller, createController, type Options, type Status } from 'webdeepc';
import { randomPlant, record, seededRandom, simulate, withNoise } from '../../test/support/plants.js';

export interface LoopSizes {
  states: number;
  inputs: number;
  outputs: number;
  past: number;
  horizon: number;
  samples: number;
}

export const SMALL_LOOP: LoopSizes = { states: 4, inputs: 2, outputs: 2, past: 4, horizon: 30, samples: 400 };

/** `moving` steps with a new reference each time. `baseline` is `solve` in the build that BASELINE names. */
export type Way = 'step' | 'moving' | 'solve' | 'baseline';

type Signals = Record<'u' | 'y', number[][]>;

export interface LoopProblem {
  data: Signals;
  past: number;
  horizon: number;
  weights: { Q: number; R: number };
  regularization: { l2: number; slack: number };
  bounds: { u: { min: number; max: number } };
}

export interface LoopStep {
  /** What the step was given, beside the problem. */
  given: { initial: Signals; reference: { y: number[] } };
  status: Status;
  input: number[];
  /** From the call to its answer. */
  seconds: number;
}

export interface Loop {
  readonly problem: LoopProblem;
  readonly controller: Controller;
  readonly setupSeconds: number;
  step(): Promise<LoopStep>;
}

export const INPUT_LIMIT = 1;
const NOISE = 0.01;
const STEPS_A_SETPOINT = 50;
const SETTLING_STEPS = 200;

export const { BASELINE } = process.env;

export async function factoryFor(way: Way): Promise<typeof createController> {
  if (way !== 'baseline') return createController;
  return (await import(pathToFileURL(resolve(BASELINE ?? '', 'dist/index.js')).href)).createController;
}

export function loopProblem({ past, horizon, samples, ...sizes }: LoopSizes, recorded = samples): LoopProblem {
  return {
    data: record(seededRandom(2), randomPlant(seededRandom(1), sizes), recorded, NOISE) as Signals,
    past,
    horizon,
    weights: { Q: 1, R: 0.01 },
    // |z|² falls as the record grows, so this keeps the regularisation's effect the same.
    regularization: { l2: samples / 400, slack: 1e4 },
    bounds: { u: { min: -INPUT_LIMIT, max: INPUT_LIMIT } },
  };
}

/** The plant, its setpoints and its noise in the loop are the same for any number of samples, and in every way. */
export async function openLoop(sizes: LoopSizes, options: Options, way: Way): Promise<Loop> {
  const { states, inputs, outputs, past } = sizes;
  const random = seededRandom(1);
  const plant = randomPlant(random, sizes);
  const [problem, create] = [loopProblem(sizes), await factoryFor(way)];
  const opened = performance.now();
  const controller = await create(problem, options);
  const setupSeconds = (performance.now() - opened) / 1000;
  const rest = random.vector(states, 0);
  let state = rest;
  let initial = { u: random.matrix(past, inputs, 0), y: random.matrix(past, outputs, 0) };
  let setpoint = initial.y[0];
  let steps = 0;
  const keepsWindow = way === 'step' || way === 'moving';
  if (keepsWindow) controller.reset(initial);

  /** The steady outputs for inputs of which one in five is out of bounds. */
  function drawSetpoint(): number[] {
    const held = Array.from({ length: inputs }, () => 1.25 * INPUT_LIMIT * random.between(-1, 1));
    return simulate(plant, rest, new Array(SETTLING_STEPS).fill(held)).y[SETTLING_STEPS - 1];
  }

  async function step(): Promise<LoopStep> {
    if (steps++ % STEPS_A_SETPOINT === 0) setpoint = drawSetpoint();
    // Too little to change the inputs that are compared, but the controller cannot know that.
    const reference = { y: way === 'moving' ? setpoint.map((value) => value + 1e-12 * (steps % 2)) : setpoint };
    const [given, sample] = [
      { initial, reference },
      { u: initial.u[past - 1], y: initial.y[past - 1] },
    ];
    const started = performance.now();
    const answer = await (keepsWindow
      ? controller.step(sample, { reference })
      : controller.solve(initial, { reference }));
    const seconds = (performance.now() - started) / 1000;
    const input = 'input' in answer ? answer.input : answer.u[0];
    const { y, next } = simulate(plant, state, [input]);
    state = next;
    initial = { u: [...initial.u.slice(1), input], y: [...initial.y.slice(1), ...withNoise(random, y, NOISE)] };
    return { given, status: answer.status, input, seconds };
  }

  return { problem, controller, setupSeconds, step };
}
