import { createController, type LoopController, type Result } from 'webdeepc';
import { createTanks, NAMES, PUMP_VOLTS, recordExperiment } from '../../examples/four-tank-plant.mjs';

/** What befalls the first pump, or the first tank's sensor, in one sample. */
export interface Incidents {
  load: boolean;
  spike: boolean;
  lost: boolean;
}

export interface LoopStep {
  levels: number[];
  readings: (number | null)[];
  volts: number[];
  estimated: string[];
  /** From the next sample on. */
  plan: Result;
}

const LOAD_VOLTS = -1;
const SPIKE_CM = 3;

const tanks = createTanks();
const data = recordExperiment(tanks, 600);
let controller: LoopController | undefined;
let next = [3, 3];

async function setUp(): Promise<LoopController> {
  const created = await createController({
    data,
    names: NAMES,
    predictor: 'recursive',
    past: 'auto',
    affine: true,
    integralGain: 0.1,
    outliers: true,
    horizon: 30,
    weights: { R: 0, deltaR: 0.1 },
    bounds: { u: PUMP_VOLTS },
  });
  created.reset({ u: data.u.slice(-created.past), y: data.y.slice(-created.past) });
  return created;
}

/** Advances a closed loop on the four tanks by one sample. */
export async function stepLoop(setpoint: number[], { load, spike, lost }: Incidents): Promise<LoopStep> {
  controller ??= await setUp();
  const [levels, volts] = [tanks.measure(), next];
  tanks.apply([volts[0] + (load ? LOAD_VOLTS : 0), volts[1]]);
  const readings = [lost ? null : levels[0] + (spike ? SPIKE_CM : 0), levels[1]];
  const options = { reference: { y: setpoint }, includePlan: true };
  const { status, input, plan, estimated = [] } = await controller.step({ u: volts, y: readings }, options);
  if (status !== 'solved' || !plan) throw new Error(`The step ended as ${status}.`);
  next = input;
  return { levels, readings, volts, estimated, plan };
}
