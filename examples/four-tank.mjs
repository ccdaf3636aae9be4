// Steers two water levels through setpoint changes, from one noisy record of the plant.
//   node examples/four-tank.mjs [steps]
import { createController } from 'webdeepc';
import { createTanks, NAMES, PUMP_VOLTS, recordExperiment } from './four-tank-plant.mjs';

const steps = Number(process.argv[2] ?? 150);
const past = 6;

const tanks = createTanks();
const data = recordExperiment(tanks, 600);

// The set-up happens once.
const controller = await createController({
  data,
  past,
  horizon: 30,
  // Weighing the inputs' changes, and not their size, leaves no pull away from the setpoint.
  weights: { Q: 1, R: 0, deltaR: 0.1 },
  // Noisy data needs both: l2 keeps the plan from exploiting the noise, and slack forgives it in the past window.
  regularization: { l2: 100, slack: 1000 },
  // The record lies around an operating point, not around zero.
  affine: true,
  bounds: { u: PUMP_VOLTS },
});

const setpoints = [
  [15, 15],
  [11, 13],
  [13, 11.5],
];
// The controller keeps the window of past samples from here on.
controller.reset({ u: data.u.slice(-past - 1, -1), y: data.y.slice(-past - 1, -1) });
let sample = { u: data.u[data.u.length - 1], y: data.y[data.y.length - 1] };

const print = (cells) => console.log(cells.map((cell) => `${cell}`.padStart(14)).join(''));
print(['Step', 'Setpoint 1', 'Setpoint 2', ...NAMES.y, ...NAMES.u]);

for (let step = 0; step < steps; step++) {
  const setpoint = setpoints[Math.floor(step / 50) % setpoints.length];
  const { status, input: volts } = await controller.step(sample, { reference: { y: setpoint } });
  if (status !== 'solved') throw new Error(`Step ${step} ended as ${status}.`);

  // A sample is a measurement, and the input that is applied right after it.
  const levels = tanks.measure();
  tanks.apply(volts);
  sample = { u: volts, y: levels };
  print([step, ...[...setpoint, ...levels, ...volts].map((value) => value.toFixed(3))]);
}
controller.dispose();
