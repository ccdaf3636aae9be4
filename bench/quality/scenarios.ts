// Benchmark plants from the literature, x+ = Ax + B(gain (u + load) + w) and y = Cx + v, and what is asked of them.
import { block, build, exponential, identity, type Rows, scaled } from './algebra.js';

export interface Plant {
  readonly A: Rows;
  readonly B: Rows;
  readonly C: Rows;
}

export interface Scenario {
  readonly plant: Plant;
  /** Of the record, and the mean length of one of its input levels. */
  readonly samples: number;
  readonly hold: number;
  /** Signal to noise in the record, in decibels. */
  readonly snr: number;
  readonly horizon: number;
  readonly steps: number;
  readonly weights: { readonly Q: number; readonly R: number; readonly deltaR: number };
  /** On the size of every input. */
  readonly limit: number;
  /** The steady input whose steady output is the setpoint. */
  readonly target: (t: number) => number[];
  /** Whether random inputs come before the loop. */
  readonly shaken?: boolean;
  readonly load?: (t: number) => number[];
  readonly gain?: (t: number) => number;
}

/** `rates` is [A B] in continuous time. */
function sampled(rates: Rows, interval: number, C: Rows): Plant {
  const [states, size] = [rates.length, rates[0].length];
  const whole = exponential(
    scaled(
      build(size, size, (i, j) => rates[i]?.[j] ?? 0),
      interval,
    ),
  );
  return { A: block(whole, states, 0, states), B: block(whole, states, states, size), C };
}

/** Berberich, Köhler, Müller and Allgöwer, IEEE Transactions on Automatic Control 66 (2021). It has an unstable zero. */
const HARD_TANKS: Plant = {
  A: [
    [0.921, 0, 0.041, 0],
    [0, 0.918, 0, 0.033],
    [0, 0, 0.924, 0],
    [0, 0, 0, 0.937],
  ],
  B: [
    [0.017, 0.001],
    [0.001, 0.023],
    [0, 0.061],
    [0.072, 0],
  ],
  C: identity(4).slice(0, 2),
};

/** Johansson, IEEE Transactions on Control Systems Technology 8 (2000), at its minimum-phase point. */
const TANKS = sampled(
  [
    [-1 / 62, 0, 1 / 23, 0, (0.7 * 3.33) / 28, 0],
    [0, -1 / 90, 0, 1 / 30, 0, (0.6 * 3.35) / 32],
    [0, 0, -1 / 23, 0, 0, (0.4 * 3.35) / 28],
    [0, 0, 0, -1 / 30, (0.3 * 3.33) / 32, 0],
  ],
  5,
  identity(4, 0.5).slice(0, 2),
);

/** Landau, Rey, Karimi, Voda and Franco, European Journal of Control 1 (1995), without load. */
const TRANSMISSION: Plant = {
  A: [
    [1.41833, 1, 0, 0],
    [-1.58939, 0, 1, 0],
    [1.31608, 0, 0, 1],
    [-0.88642, 0, 0, 0],
  ],
  B: [[0], [0], [0.28261], [0.50666]],
  C: identity(4).slice(0, 1),
};

/** Fiedler and Lucia, European Control Conference (2021): three discs on springs between two stepper motors. */
function discs(): Plant {
  const [inertia, lag] = [2.25e-4, 0.01];
  const [springs, damping] = [
    [2.697e-3, 2.66e-3, 3.05e-3, 2.86e-3],
    [6.78e-5, 8.01e-5, 8.82e-5],
  ];
  const [rates, chain] = [build(8, 10, () => 0), [6, 0, 1, 2, 7]];
  for (let i = 0; i < 3; i++) {
    rates[i][3 + i] = 1;
    rates[3 + i][chain[i]] = springs[i] / inertia;
    rates[3 + i][chain[i + 2]] = springs[i + 1] / inertia;
    rates[3 + i][i] = -(springs[i] + springs[i + 1]) / inertia;
    rates[3 + i][3 + i] = -damping[i] / inertia;
  }
  for (const motor of [6, 7]) [rates[motor][motor], rates[motor][motor + 2]] = [-1 / lag, 1 / lag];
  return sampled(rates, 0.1, identity(8).slice(0, 3));
}

function twoSteps(first: number[], second: number[]): Scenario['target'] {
  return (t) => (t < 10 ? first.map(() => 0) : t < 80 ? first : second);
}

const common = { samples: 400, hold: 1, horizon: 20, steps: 200, limit: 2 };
const tanks = {
  ...common,
  plant: TANKS,
  hold: 10,
  weights: { Q: 1, R: 0, deltaR: 1 },
  target: twoSteps([-0.3, -0.5], [0.5, 0.6]),
};
// R is above the paper's 1e-4: with that and no terminal constraint, even the true model drifts along the unstable zero.
const hardTanks = {
  ...common,
  plant: HARD_TANKS,
  horizon: 30,
  weights: { Q: 3, R: 0.1, deltaR: 0 },
  target: twoSteps([0.5, 0.5], [1, 1]),
};
const transmission = {
  ...common,
  plant: TRANSMISSION,
  samples: 250,
  weights: { Q: 1, R: 0.01, deltaR: 0 },
  target: twoSteps([-0.5], [0.5]),
};
const loaded = { ...tanks, steps: 260, load: (t: number) => (t < 120 ? [0, 0] : [-0.5, -0.4]) };

export const SCENARIOS: Record<string, Scenario> = {
  'tanks with an unstable zero, 30 dB': { ...hardTanks, snr: 30 },
  'tanks with an unstable zero, 15 dB': { ...hardTanks, snr: 15 },
  'tanks, 30 dB': { ...tanks, snr: 30 },
  'tanks, 20 dB': { ...tanks, snr: 20 },
  'tanks, 10 dB': { ...tanks, snr: 10 },
  'tanks, 20 dB, 2,000 samples': { ...tanks, snr: 20, samples: 2000 },
  'flexible transmission, 30 dB': { ...transmission, snr: 30 },
  'flexible transmission, 13 dB': { ...transmission, snr: 13 },
  'three discs, 20 dB': {
    ...common,
    plant: discs(),
    snr: 20,
    steps: 60,
    limit: 0.7,
    weights: { Q: 1, R: 0.1, deltaR: 0 },
    target: () => [0, 0],
    shaken: true,
  },
  'tanks with a load, 30 dB': { ...loaded, snr: 30 },
  'tanks with a load, 20 dB': { ...loaded, snr: 20 },
  'tanks that lose 40% of their gain, 20 dB': {
    ...tanks,
    snr: 20,
    steps: 300,
    gain: (t) => 1 - (0.4 * Math.max(0, t)) / 300,
  },
};

/** For the comparison of integral actions alone. */
export const MORE_LOADS: Record<string, Scenario> = {
  'tanks with a load, 40 dB, 4,000 samples': { ...loaded, snr: 40, samples: 4000 },
  'flexible transmission with a load, 30 dB': { ...transmission, snr: 30, load: (t) => [t < 120 ? 0 : 0.3] },
};
