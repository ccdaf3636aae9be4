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

/** Which plant runs, and what controls it. */
export interface Rig {
  /** Whether each pump feeds through an equal-percentage valve. */
  valves: boolean;
  predictor: 'recursive' | 'nonlinear';
}

interface Loop {
  readonly rig: Rig;
  readonly tanks: ReturnType<typeof createTanks>;
  readonly controller: LoopController;
  next: number[];
}

const LOAD_VOLTS = -1;
const SPIKE_CM = 3;
/** The range of the record. */
const VALVE_VOLTS = { min: 1, max: 5 };

let loop: Loop | undefined;

/** The volts that would give a plain pump the same flow. It is as it was at 3 V, and twice that at 5 V. */
function throughValve(volts: number): number {
  return 3 * 2 ** ((volts - 3) / 2);
}

async function setUp(rig: Rig): Promise<Loop> {
  const plain = createTanks();
  const tanks = rig.valves
    ? { ...plain, apply: (volts: readonly number[]) => plain.apply(volts.map(throughValve)) }
    : plain;
  const data = recordExperiment(tanks, 600);
  const controller = await createController({
    data,
    names: NAMES,
    predictor: rig.predictor,
    past: 'auto',
    affine: true,
    integralGain: 0.1,
    outliers: true,
    horizon: 30,
    weights: { R: 0, deltaR: 0.1 },
    bounds: { u: rig.valves ? VALVE_VOLTS : PUMP_VOLTS },
  });
  controller.reset({ u: data.u.slice(-controller.past), y: data.y.slice(-controller.past) });
  return { rig, tanks, controller, next: [3, 3] };
}

/** Advances a closed loop on the four tanks by one sample. Another rig starts afresh, with a new record. */
export async function stepLoop(setpoint: number[], { load, spike, lost }: Incidents, rig: Rig): Promise<LoopStep> {
  if (loop?.rig.valves !== rig.valves || loop.rig.predictor !== rig.predictor) {
    const old = loop;
    loop = await setUp(rig);
    old?.controller.dispose();
  }
  const { tanks, controller, next: volts } = loop;
  const levels = tanks.measure();
  tanks.apply([volts[0] + (load ? LOAD_VOLTS : 0), volts[1]]);
  const readings = [lost ? null : levels[0] + (spike ? SPIKE_CM : 0), levels[1]];
  const options = { reference: { y: setpoint }, includePlan: true };
  const { status, input, plan, estimated = [] } = await controller.step({ u: volts, y: readings }, options);
  if (status !== 'solved' || !plan) throw new Error(`The step ended as ${status}.`);
  loop.next = input;
  return { levels, readings, volts, estimated, plan };
}
