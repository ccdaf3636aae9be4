// Small plants whose records are hard to read a plan from.
import { sampled } from '../../support/family-plants.js';
import { identity, multiply, table } from '../../support/linear-algebra.js';
import { type Plant, type Random, randomPlant } from '../../support/plants.js';

export interface DrawnPlant extends Plant {
  /** Of full column rank for state data. */
  C: number[][];
  /** A window of this many samples is known to fix the outputs that follow. */
  lag: number;
  name: string;
}

const tridiagonal = (i: number, j: number) => (i === j ? -2 : Number(Math.abs(i - j) === 1));

/** Masses between two walls, pushed at one end and measured at the other. The positions come first. */
function massChain(random: Random): DrawnPlant {
  const [masses, damping] = [random.integer(2, 5), random.magnitude(0.03, 0.3)];
  const size = 2 * masses;
  const A = table(size, size, (i, j) =>
    i < masses ? Number(j === masses + i) : tridiagonal(i - masses, j % masses) * (j < masses ? 1 : damping),
  );
  const [B, C] = [table(size, 1, (i) => Number(i === masses)), [identity(size)[masses - 1]]];
  const samplingTime = random.magnitude(0.1, 1);
  return { ...sampled({ A, B, C, samplingTime }), C, lag: size, name: `${masses} masses` };
}

/** Heated at one end and measured at the other. */
function heatRod(random: Random): DrawnPlant {
  const cells = random.integer(3, 8);
  const [A, B, C] = [
    table(cells, cells, tridiagonal),
    table(cells, 1, (i) => Number(i === 0)),
    identity(cells).slice(-1),
  ];
  const samplingTime = random.magnitude(0.1, 1.5);
  return { ...sampled({ A, B, C, samplingTime }), C, lag: cells, name: `rod of ${cells} cells` };
}

function ordinary(random: Random, most = 4): DrawnPlant {
  const [states, inputs] = [random.integer(2, most), random.integer(1, 2)];
  const outputs = random.integer(1, 2);
  const { A, B, C } = randomPlant(random, { states, inputs, outputs, radius: random.between(0.6, 0.97) });
  return { A, B, C, lag: Math.ceil(states / outputs), name: `${states} states` };
}

/** A stable discrete A, less the identity, is a stable continuous one. */
function fastSampled(random: Random): DrawnPlant {
  const { A, B, C, lag, name } = ordinary(random, 6);
  const slope = A.map((row, i) => row.with(i, row[i] - 1));
  const samplingTime = random.magnitude(0.01, 0.2);
  return { ...sampled({ A: slope, B, C, samplingTime }), C, lag, name: `${name} sampled fast` };
}

/** A first-order lag and a dead time from each input to each output. The lags' states come before the stored inputs. */
function delayed(random: Random, measuresStates: boolean): DrawnPlant {
  const [inputs, outputs] = [random.integer(1, 2), measuresStates ? 1 : random.integer(1, 2)];
  const longest = random.integer(1, measuresStates ? 3 : 7);
  const lags = inputs * outputs;
  const size = lags + inputs * longest;
  // Each row is over the states and then the inputs.
  const rows = table(size, size + inputs, () => 0);
  const earlier = (input: number, delay: number) => (delay ? lags + input * longest + delay - 1 : size + input);
  for (let i = 0; i < lags; i++) {
    const pole = Math.exp(-1 / random.magnitude(2, 20));
    const gain = random.pick([-1, 1]) * random.between(0.5, 2);
    rows[i][i] = pole;
    rows[i][earlier(i % inputs, i ? random.integer(0, longest) : longest)] = gain * (1 - pole);
  }
  for (let input = 0; input < inputs; input++) {
    for (let delay = 1; delay <= longest; delay++) rows[earlier(input, delay)][earlier(input, delay - 1)] = 1;
  }
  return {
    A: rows.map((row) => row.slice(0, size)),
    B: rows.map((row) => row.slice(size)),
    C: table(outputs, size, (i, j) => Number(Math.floor(j / inputs) === i)),
    lag: inputs + longest,
    name: `dead time ${longest}`,
  };
}

/** One more channel, which repeats another, is another in other units, or is computed from all. */
function withDependentChannel(random: Random, plant: DrawnPlant): DrawnPlant {
  const { C, name } = plant;
  const manner = random.pick(['repeated', 'rescaled', 'computed', 'computed']);
  const shares = C.map((_, i) => (manner === 'computed' ? random.between(0.3, 1.5) : Number(i === 0)));
  const [row] = multiply([shares], C);
  const factor = manner === 'rescaled' ? random.between(1.1, 9) : 1;
  return { ...plant, C: [...C, row.map((entry) => factor * entry)], name: `${name}, a ${manner} channel` };
}

export const KINDS = ['weakly observable', 'delayed', 'offset', 'dependent columns'] as const;
export type Kind = (typeof KINDS)[number];

export function drawPlant(kind: Kind, random: Random, measuresStates: boolean): DrawnPlant {
  const draw = kind === 'weakly observable' ? random.pick([massChain, heatRod, fastSampled]) : ordinary;
  const drawn = kind === 'delayed' ? delayed(random, measuresStates) : draw(random);
  const plant = measuresStates ? { ...drawn, C: identity(drawn.A.length) } : drawn;
  return kind === 'dependent columns' ? withDependentChannel(random, plant) : plant;
}
