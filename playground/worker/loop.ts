import { type Controller, createController, type Result } from 'webdeepc';
import { createTanks, PUMP_VOLTS, recordExperiment } from '../../examples/four-tank-plant.mjs';

const PAST = 6;

const tanks = createTanks();
const data = recordExperiment(tanks, 600);
let recent = { u: data.u.slice(-PAST), y: data.y.slice(-PAST) };
let controller: Controller | undefined;

/** Advances the closed loop of examples/four-tank.mjs by one sample. */
export async function stepLoop(setpoint: number[]): Promise<{ levels: number[]; plan: Result }> {
  controller ??= await createController({
    data,
    past: PAST,
    horizon: 30,
    weights: { R: 0, deltaR: 0.1 },
    regularization: { l2: 100, slack: 1000 },
    affine: true,
    bounds: { u: PUMP_VOLTS },
  });
  const plan = await controller.solve(recent, { reference: { y: setpoint } });
  if (plan.status !== 'solved') throw new Error(`The step ended as ${plan.status}.`);
  const levels = tanks.measure();
  tanks.apply(plan.u[0]);
  recent = { u: [...recent.u.slice(1), plan.u[0]], y: [...recent.y.slice(1), levels] };
  return { levels, plan };
}
