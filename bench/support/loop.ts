// A noisy random plant under DeePC, whose setpoint jumps and whose inputs saturate.
import { type Controller, type ControllerProblem, createController, type Options, type Result } from 'webdeepc';
import { randomPlant, record, seededRandom, simulate, withNoise } from '../../test/support/plants.js';

export interface LoopSizes {
  states: number;
  inputs: number;
  outputs: number;
  past: number;
  horizon: number;
  samples: number;
}

export interface LoopStep {
  /** What the step was given, beside the problem. */
  given: { initial: { u: number[][]; y: number[][] }; reference: { y: number[] } };
  result: Result;
  /** From the call to its answer. */
  seconds: number;
}

export interface Loop {
  readonly problem: ControllerProblem;
  readonly controller: Controller;
  step(): Promise<LoopStep>;
}

export const INPUT_LIMIT = 1;
const NOISE = 0.01;
const STEPS_A_SETPOINT = 50;
const SETTLING_STEPS = 200;

/** The plant, its setpoints and its noise in the loop are the same for any number of samples. */
export async function openLoop({ past, horizon, samples, ...sizes }: LoopSizes, options: Options): Promise<Loop> {
  const random = seededRandom(1);
  const plant = randomPlant(random, sizes);
  const problem = {
    data: record(seededRandom(2), plant, samples, NOISE),
    past,
    horizon,
    weights: { Q: 1, R: 0.01 },
    // |z|² falls as the record grows, so this keeps the regularisation's effect the same.
    regularization: { l2: samples / 400, slack: 1e4 },
    bounds: { u: { min: -INPUT_LIMIT, max: INPUT_LIMIT } },
  };
  const controller = await createController(problem, options);
  const rest = random.vector(sizes.states, 0);
  let state = rest;
  let initial = { u: random.matrix(past, sizes.inputs, 0), y: random.matrix(past, sizes.outputs, 0) };
  let reference = { y: initial.y[0] };
  let steps = 0;

  /** The steady outputs for inputs of which one in five is out of bounds. */
  function drawSetpoint(): number[] {
    const held = Array.from({ length: sizes.inputs }, () => 1.25 * INPUT_LIMIT * random.between(-1, 1));
    return simulate(plant, rest, new Array(SETTLING_STEPS).fill(held)).y[SETTLING_STEPS - 1];
  }

  async function step(): Promise<LoopStep> {
    if (steps++ % STEPS_A_SETPOINT === 0) reference = { y: drawSetpoint() };
    const given = { initial, reference };
    const started = performance.now();
    const result = await controller.solve(initial, { reference });
    const seconds = (performance.now() - started) / 1000;
    const { y, next } = simulate(plant, state, [result.u[0]]);
    state = next;
    initial = { u: [...initial.u.slice(1), result.u[0]], y: [...initial.y.slice(1), ...withNoise(random, y, NOISE)] };
    return { given, result, seconds };
  }

  return { problem, controller, step };
}
