// A seed gives a large problem of the five families. The family and the kind of data take turns; the rest is drawn.
import { pastFor, type Recipe } from '../support/families.js';
import { FAMILIES, type Family } from '../support/family-plants.js';
import { type Random, seededRandom } from '../support/plants.js';

const ROWS = { least: 700, most: 3000 };
const HORIZON = { least: 15, most: 60 };
const SIZES = { heat: [5, 14], building: [8, 50], chain: [8, 70], platoon: [5, 30], swing: [8, 60] };

export const FAMILY_NAMES = Object.keys(FAMILIES) as Family[];
export const familyOf = (seed: number) => FAMILY_NAMES[seed % FAMILY_NAMES.length];

function drawShape(family: Family, random: Random) {
  const [outputs, rows] = [random.chance(0.5), random.magnitude(ROWS.least, ROWS.most)];
  for (;;) {
    const size = random.integer(SIZES[family][0], SIZES[family][1]);
    const { A, B, C } = FAMILIES[family](size, random);
    const channels = B[0].length + (outputs ? C : A).length;
    const depth = Math.min(Math.ceil(rows / channels), Math.floor(ROWS.most / channels));
    const horizon = depth - (outputs ? pastFor(A.length, C.length) : 0);
    if (horizon >= HORIZON.least && horizon <= HORIZON.most) return { size, outputs, horizon };
  }
}

export function drawRecipe(seed: number): Recipe {
  const random = seededRandom(-1 - seed);
  const family = familyOf(seed);
  const noisy = { noise: random.pick([1e-2, 1e-2, 1e-3, 1e-4]) };
  const data = [{}, noisy, { digits: random.integer(6, 11) }, noisy, {}][Math.floor(seed / FAMILY_NAMES.length) % 5];
  const closed = random.chance(family === 'platoon' ? 0.6 : 0.2);
  return {
    family,
    ...drawShape(family, random),
    seed,
    ...data,
    input: random.pick(['white', 'white', 'binary', 'lowpass'] as const),
    closed,
    // A platoon without feedback drifts apart, so it is recorded in short runs.
    experiments: family === 'platoon' && !closed ? 30 : random.pick([undefined, undefined, undefined, 4]),
    offset: random.pick([0, 0, 0, 20]),
    bounds: random.pick(['', '', 'u', 'uy', 'uy', 'uyd']),
    deltaR: random.pick([0, 0, 0, 0.1]),
  };
}
