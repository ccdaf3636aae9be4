// Nonlinear plants of our own making. Time is in samples, and every input runs from 0 to 1.

export interface NonlinearPlant {
  readonly inputs: number;
  /** Any state from which the plant settles with all inputs at a half. */
  readonly start: readonly number[];
  rates(x: readonly number[], u: readonly number[]): number[];
  outputs(x: readonly number[]): number[];
}

export const NONLINEAR_PLANTS: Record<string, NonlinearPlant> = {
  // The level rises through a cross-section that grows with it, and drains as the root of its height.
  'conical tank': {
    inputs: 1,
    start: [0.4],
    rates: ([level], [inflow]) => [(0.25 + 0.75 * inflow - Math.sqrt(level)) / (2 + 14 * level ** 2)],
    outputs: ([level]) => [level],
  },
  // The outlet nears the coolant's temperature exponentially in the coolant's flow, behind a wall and a sensor.
  'heat exchanger': {
    inputs: 1,
    start: [0.2, 0.2, 0.2],
    rates: ([fluid, wall, sensor], [flow]) => [Math.exp(-3 * flow) - fluid, (fluid - wall) / 4, (wall - sensor) / 2],
    outputs: (x) => [x[2]],
  },
  // The torque has a dead zone about the input's middle, and the drag grows with the square of the speed.
  'fan with a dead zone': {
    inputs: 1,
    start: [0],
    rates([speed], [drive]) {
      const torque = 2 * drive - 1 - 0.25 * Math.tanh((2 * drive - 1) / 0.25);
      return [(torque - 0.3 * speed - speed * Math.abs(speed)) / 5];
    },
    outputs: ([speed]) => [speed],
  },
  // A lightly damped mass, whose frequency nearly doubles as its spring stretches.
  'hardening spring': {
    inputs: 1,
    start: [0.6, 0],
    rates: ([position, speed], [force]) => [speed, 0.1 * (2 * force - position - position ** 3) - 0.15 * speed],
    outputs: ([position]) => [position],
  },
  // A tank with a lag, and a sensor that flattens at both ends of its range.
  'saturating sensor': {
    inputs: 1,
    start: [0.5, 0.5],
    rates: ([first, second], [feed]) => [(feed - first) / 2, (first - second) / 5],
    outputs: (x) => [Math.tanh(4 * (x[1] - 0.5))],
  },
  // Hot and cold water set the level by their sum and the temperature by their ratio.
  'mixing tank': {
    inputs: 2,
    start: [0.5, 0.5],
    rates([level, temperature], u) {
      const [hot, cold] = u.map((opening) => 0.05 + 0.6 * opening);
      return [(hot + cold - Math.sqrt(level)) / 4, (hot * (1 - temperature) - cold * temperature) / (1 + 4 * level)];
    },
    outputs: (x) => [...x],
  },
};

/** One sample, by two steps of the midpoint rule. */
export function advance({ rates }: NonlinearPlant, state: readonly number[], u: readonly number[]): readonly number[] {
  const moved = (x: readonly number[], time: number, at: readonly number[]): number[] =>
    rates(at, u).map((rate, i) => x[i] + time * rate);
  const half = moved(state, 0.5, moved(state, 0.25, state));
  return moved(half, 0.5, moved(half, 0.25, half));
}
