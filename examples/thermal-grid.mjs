// Heats the middle of a plate to 40 K above the room while its rim may warm by only 6 K; as the heat spreads, the
// middle's edge has to give way. Each of side × side cells has a heater and a thermometer, so the default has 100
// inputs and 100 states.
//   node examples/thermal-grid.mjs [side]
import { createController } from 'webdeepc';
import { createRandom } from './random.mjs';

const side = Number(process.argv[2] ?? 10);
if (!Number.isInteger(side) || side < 5) throw new Error('The side must be a whole number, 5 or more.');
// The horizon must cover the time that heat takes to reach the rim, or a later step finds its bound out of reach.
const [horizon, steps, target, rimLimit] = [8, 15, 40, 6];
const cells = Array.from({ length: side * side }, (_, cell) => [Math.floor(cell / side), cell % side]);
const depths = cells.map(([row, column]) => Math.min(row, column, side - 1 - row, side - 1 - column));
const isRim = depths.map((depth) => depth === 0);
const isMiddle = depths.map((depth) => depth >= 2);

/** The plant, unknown to the controller: a cell trades heat with its neighbours and loses some to the room. */
function advance(temperatures, heaters) {
  const at = (row, column) => (column >= 0 && column < side && temperatures[row * side + column]) || 0;
  return cells.map(([row, column], cell) => {
    const around = at(row - 1, column) + at(row + 1, column) + at(row, column - 1) + at(row, column + 1);
    return 0.36 * temperatures[cell] + 0.14 * around + 20 * heaters[cell];
  });
}

// Exact data must have at least (inputs + 1) × horizon + states samples. Twice that makes the solves easier.
const random = createRandom(1);
const data = { u: [], x: [] };
for (let x = cells.map(() => 0); data.x.length < 2 * cells.length * (horizon + 1); x = advance(x, data.u.at(-1))) {
  data.x.push(x);
  data.u.push(cells.map(() => random.uniform()));
}

const controller = await createController({
  data,
  horizon,
  // A weight of zero leaves a cell free to take any temperature within its bounds.
  weights: { Q: isMiddle.map(Number), R: 0.5 },
  reference: { x: target },
  bounds: { u: { min: 0, max: 1 }, x: { max: isRim.map((rim) => (rim ? rimLimit : null)) } },
});

const print = (row) => console.log(row.map((cell) => `${cell}`.padStart(14)).join(''));
print(['Step', 'Middle, min', 'Middle, max', 'Rim, max', 'Heater, min', 'Heater, max', 'Solve (s)']);

let temperatures = cells.map(() => 0);
for (let step = 0; step < steps; step++) {
  const plan = await controller.solve({ x: temperatures });
  if (plan.status !== 'solved') throw new Error(`Step ${step} ended as ${plan.status}.`);
  temperatures = advance(temperatures, plan.u[0]);

  const range = (values) => [Math.min(...values), Math.max(...values)];
  const [middle, rim] = [isMiddle, isRim].map((part) => temperatures.filter((_, cell) => part[cell]));
  const figures = [...range(middle), Math.max(...rim), ...range(plan.u[0]), plan.info.solveSeconds];
  print([step, ...figures.map((value) => value.toFixed(3))]);
}
controller.dispose();
