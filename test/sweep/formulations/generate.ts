// A seed gives a problem as plain JSON. Its kind is the seed's remainder; the other features are drawn across kinds.
import { norm, table, transpose } from '../../support/linear-algebra.js';
import { type Random, randomPlant, seededRandom, simulate, withNoise } from '../../support/plants.js';

export const KINDS = ['recursive', 'subspace', 'projection', 'l1', 'offset free', 'disturbance', 'soft', 'constraints'];

export const kindOf = (seed: number) => KINDS[seed % KINDS.length];

function drawFormulation(kind: string, random: Random, hasPast: boolean, isExact: boolean) {
  const isFit = kind === 'recursive' || kind === 'subspace';
  const predictor = isFit
    ? kind
    : kind === 'projection' || kind === 'l1'
      ? 'hankel'
      : random.pick(['hankel', 'hankel', 'subspace', 'recursive']);
  const maybe = (chance: number, low: number, high: number) =>
    random.chance(chance) ? random.magnitude(low, high) : undefined;
  const regularization = {
    l2: maybe(isExact || kind === 'projection' || kind === 'l1' ? 0.4 : 1, 0.03, 30),
    projection: maybe(kind === 'projection' ? 1 : kind === 'l1' ? 0.2 : 0, 0.3, 1000),
    l1: maybe(kind === 'l1' ? 1 : 0, 0.03, 10),
    slack: maybe(0.5, 1, 1e4),
    slackL1: maybe(kind === 'soft' || kind === 'l1' ? 0.4 : 0.1, 0.3, 100),
  };
  return {
    predictor,
    regularization: predictor === 'hankel' ? regularization : undefined,
    feedthrough: predictor === 'recursive' && hasPast && random.chance(0.4),
    offsetFree: hasPast && (kind === 'offset free' || random.chance(0.2)),
    affine: random.chance(0.3),
  };
}

export function generateProblem(seed: number) {
  const [random, kind] = [seededRandom(seed), kindOf(seed)];
  const most = kind === 'l1' ? 2 : 3;
  const hasPast = kind === 'offset free' || random.chance(0.7);
  const [states, inputs, horizon] = [random.integer(1, most + 1), random.integer(1, most), random.integer(2, 3 * most)];
  const disturbances = kind === 'disturbance' || random.chance(0.2) ? random.integer(1, most - 1) : 0;
  const outputs = hasPast ? random.integer(1, most) : states;
  const noise = random.chance(0.2) ? 0 : random.magnitude(1e-3, 0.2);
  const formulation = drawFormulation(kind, random, hasPast, noise === 0);
  const past = hasPast ? Math.ceil(states / outputs) + Number(formulation.offsetFree) + random.integer(0, 2) : 0;
  const [key, drivers, depth] = [hasPast ? 'y' : 'x', inputs + disturbances, past + horizon];
  const width = drivers + outputs;
  const plant = randomPlant(random, {
    states,
    inputs: drivers,
    outputs: hasPast ? outputs : 0,
    radius: random.between(0.5, 0.99),
  });

  // The user's value is `scale` times the sum of the plant's and `offset`.
  const [mixed, isOffset] = [random.chance(0.3), formulation.affine || formulation.offsetFree];
  const scale = Array.from({ length: width }, (_, c) =>
    mixed ? random.magnitude(...(c < drivers ? [1e-2, 1e2] : [0.2, 5])) : 1,
  );
  const offset = random.vector(width, isOffset ? random.magnitude(0.1, 30) : 0);
  const convert = (row: number[], first: number, shift = 1) =>
    row.map((value, c) => scale[first + c] * (value + shift * offset[first + c]));
  const log = (driving: number[][], measured: number[][]) => ({
    u: driving.map((row) => convert(row.slice(0, inputs), 0)),
    d: disturbances ? driving.map((row) => convert(row.slice(inputs), inputs)) : undefined,
    [key]: withNoise(random, measured, noise).map((row) => convert(row, drivers)),
  });
  const run = (samples: number) => {
    const driving = random.matrix(samples, drivers);
    return { driving, measured: simulate(plant, random.vector(states), driving).y };
  };
  const experiments = random.pick([1, 1, 2, 3]);
  const columns = Math.ceil(random.between(1.2, kind === 'l1' ? 1.6 : 4) * (depth * width + 2));
  const data = Array.from({ length: experiments }, () => {
    const { driving, measured } = run(Math.ceil(columns / experiments) + depth - 1);
    return log(driving, measured);
  });

  // The rest of this run is a plan that the plant can follow, and the limits are drawn about it.
  const { driving, measured } = run(depth);
  const load = formulation.offsetFree ? random.vector(outputs) : Array(outputs).fill(0);
  const loaded = measured.map((row) => row.map((value, c) => value + load[c]));
  const seen = log(driving, loaded);
  const [u, y]: number[][][] = [seen.u.slice(past), seen[key].slice(past)];
  const previous = hasPast ? seen.u[past - 1] : convert(random.vector(inputs), 0);
  const window = { u: seen.u.slice(0, past), d: seen.d?.slice(0, past), y: seen.y?.slice(0, past) };
  const around = (rows: number[][], isSoft: boolean) => {
    const channels = transpose(rows);
    const sizes = channels.map((values) => norm(values.map((value) => value - values[0])) / Math.sqrt(horizon) || 1);
    const side = (extreme, sign: number) =>
      channels.map((values, c) =>
        random.chance(0.8) ? extreme(...values) + sign * sizes[c] * random.between(isSoft ? -0.3 : -0.1, 0.4) : null,
      );
    const [min, max] = [side(Math.min, -1), side(Math.max, 1)];
    const prices = (power: number) => sizes.map((size) => random.magnitude(0.1, 100) / size ** power);
    return {
      min,
      max,
      soft: isSoft ? random.pick([{ l1: prices(1) }, { l2: prices(2) }, { l1: prices(1), l2: prices(2) }]) : undefined,
    };
  };
  const softly = () => random.chance(kind === 'soft' ? 0.8 : 0.25);
  const drawConstraint = () => {
    const coefficients = (count: number, first: number) =>
      random.vector(count).map((value, c) => value / scale[first + c]);
    const [a, b] = random.pick([
      [coefficients(inputs, 0)],
      [undefined, coefficients(outputs, drivers)],
      [coefficients(inputs, 0), coefficients(outputs, drivers)],
    ]);
    const sums = table(horizon, 1, (k) =>
      [...u[k], ...y[k]].reduce((sum, value, c) => sum + value * ((c < inputs ? a?.[c] : b?.[c - inputs]) ?? 0), 0),
    );
    return { u: a, [key]: b, ...around(sums, softly()) };
  };
  const weight = (count: number, first: number, size: number) =>
    scale.slice(first, first + count).map((unit) => (size * random.magnitude(0.3, 3)) / unit ** 2);
  const byRate = random.chance(0.4);
  const changes = u.map((row, k) => row.map((value, c) => value - (u[k - 1] ?? previous)[c]));
  const problem = {
    ...formulation,
    data: experiments > 1 ? data : data[0],
    horizon,
    past: past || undefined,
    initial: hasPast ? window : { x: y[0], previousU: previous },
    forecast: disturbances && (!hasPast || random.chance(0.7)) ? { d: seen.d.slice(past) } : undefined,
    reference: { u: convert(random.vector(inputs), 0), [key]: convert(random.vector(outputs, 3), drivers) },
    weights: {
      Q: weight(outputs, drivers, 1),
      R: byRate && random.chance(0.5) ? 0 : weight(inputs, 0, random.magnitude(0.01, 1)),
      deltaR: byRate ? weight(inputs, 0, random.magnitude(0.03, 1)) : undefined,
    },
    bounds: {
      u: random.chance(0.6) ? around(u, false) : undefined,
      [key]: kind === 'soft' || random.chance(0.35) ? around(y, softly()) : undefined,
      deltaU: random.chance(0.25) ? around(changes, softly()) : undefined,
    },
    constraints: Array.from(
      { length: kind === 'constraints' ? random.integer(1, 3) : Number(random.chance(0.15)) },
      drawConstraint,
    ),
  };
  return JSON.parse(JSON.stringify(problem));
}
