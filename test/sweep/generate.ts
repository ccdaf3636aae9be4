// A seed gives a problem as plain JSON. Its kind is the seed's remainder; the other features are drawn across kinds.
import { type Random, seededRandom } from '../support/plants.js';
import { drawScene, KINDS, type Scene } from './scene.js';
import { type Bound, drawTask } from './task.js';

/** The user's value is `scale` times the sum of the plant's and `offset`. */
interface Units {
  scale: number[];
  offset: number[];
  /** The scale that the weights are chosen for. */
  weighed: number[];
}

function drawUnits({ kind, inputs, outputs }: Scene, random: Random): Units[] {
  const manner =
    kind === 'units' ? random.pick(['common', 'mixed', 'mixed', 'mixed, weights as they were']) : undefined;
  const common = manner === 'common' ? random.magnitude(1e-6, 1e6) : 1;
  const distance = kind === 'offsets' ? random.magnitude(1, 1e6) : 0;
  return [inputs, outputs].map((channels) => {
    const scale = Array.from({ length: channels }, () =>
      manner?.startsWith('mixed') ? random.magnitude(1e-6, 1e6) : common,
    );
    return {
      scale,
      offset: random.vector(channels, distance),
      weighed: manner === 'mixed' ? scale : scale.map(() => 1),
    };
  });
}

const convert = (rows: number[][], { scale, offset }: Units) =>
  rows.map((row) => row.map((value, c) => scale[c] * (value + offset[c])));

const allEqual = (values: unknown[]) => values.every((value) => String(value) === String(values[0]));

/** The shortest of the three forms that says the same. */
function schedule(rows: number[][], units: Units) {
  const converted = convert(rows, units).map((row) => row.map((value) => (Number.isFinite(value) ? value : null)));
  if (!allEqual(converted)) return converted;
  return allEqual(converted[0]) ? converted[0][0] : converted[0];
}

function weight(matrix: number[][] | undefined, { weighed }: Units) {
  if (!matrix) return undefined;
  const scaled = matrix.map((row, i) => row.map((entry, j) => entry / (weighed[i] * weighed[j])));
  if (scaled.some((row, i) => row.some((entry, j) => i !== j && entry !== 0))) return scaled;
  const diagonal = scaled.map((row, i) => row[i]);
  return allEqual(diagonal) ? diagonal[0] : diagonal;
}

const bound = (sides: Bound | undefined, units: Units) =>
  sides && { min: schedule(sides.min, units), max: schedule(sides.max, units) };

export const kindOf = (seed: number) => KINDS[seed % KINDS.length];

export function generateProblem(seed: number) {
  const random = seededRandom(seed);
  const scene = drawScene(kindOf(seed), random);
  const { initial, reference, weights, bounds, l2, slack } = drawTask(scene, random);
  const [input, output] = drawUnits(scene, random);
  const { kind, horizon, past } = scene;
  const key = past ? 'y' : 'x';
  const records = scene.records.map(({ u, y }) => ({ u: convert(u, input), [key]: convert(y, output) }));
  const [u, y] = [convert(initial.u, input), convert(initial.y, output)];
  const problem = {
    data: records.length > 1 ? records : records[0],
    horizon,
    past: past || undefined,
    initial: past ? { u, y } : { x: y[0], previousU: u[0].some(Boolean) ? u[0] : undefined },
    reference: { u: schedule(reference.u, input), [key]: schedule(reference.y, output) },
    weights: {
      Q: weight(weights.Q, output),
      R: weight(weights.R, input),
      terminalQ: weight(weights.terminalQ, output),
      deltaR: weight(weights.deltaR, input),
    },
    bounds: {
      u: bound(bounds.u, input),
      [key]: bound(bounds.y, output),
      deltaU: bound(bounds.deltaU, { ...input, offset: input.offset.map(() => 0) }),
    },
    regularization: { l2, slack: slack && slack / output.weighed[0] ** 2 },
    affine: random.chance(kind === 'offsets' ? 0.85 : kind === 'plain' || kind === 'least length' ? 0 : 0.15),
  };
  return JSON.parse(JSON.stringify(problem));
}
