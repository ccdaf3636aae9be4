// The search for the `past`, `l2` and `slack` with which the hankel predictor's trial loop costs least.
import type { CheckedProblem } from '../../problem/checked.js';
import type { FittedPlant } from './fitted-plant.js';
import type { Setting } from './trial-problem.js';

/** `l2` counts in half powers of ten, and `slack` in multiples of Q, with zero for none. */
interface Point {
  readonly past: number;
  readonly l2: number;
  readonly slack: number;
}

/** From the `l2` at which bending an output along the noise costs as much as it gains. */
const L2_STEPS = [-2, 0, 2, 4, 6];
/** Where there is no loop to judge by: bending is then thirty times dearer. */
const USUAL_L2_STEP = 3;
const SLACKS = [1, 10, 100];
/** A loop is random, so a change must gain this share of the cost. */
const LEAST_GAIN = 0.01;
/** A larger `l2` keeps plans nearer to what will happen, which is worth this share of the cost. */
const CANDOUR = 0.05;
const MOST_MOVES = 6;

function settingOf({ weights }: CheckedProblem, { past, l2, slack }: Point): Setting {
  const heaviest = weights.Q.diagonal.reduce((a, b) => Math.max(a, b)) || 1;
  const regularization = {
    l2: Number(`${l2 % 2 ? 3 : 1}e${Math.floor(l2 / 2)}`),
    slack: slack ? Number((slack * heaviest).toPrecision(1)) : undefined,
  };
  return { predictor: 'hankel', past, regularization };
}

function breakEven({ weights, outputs }: CheckedProblem, { scaling, noise }: FittedPlant): number {
  const costs = noise.map((level, c) => weights.Q.diagonal[c] * (level * scaling.scale[scaling.first.y + c]) ** 2);
  const l2 = (scaling.columns * costs.reduce((a, b) => a + b)) / outputs || 1;
  return Math.max(-200, Math.min(200, Math.round(2 * Math.log10(l2))));
}

export function usualRegularisation(problem: CheckedProblem, plant: FittedPlant, past: number): Setting {
  if (plant.isExact) return { predictor: 'hankel', past };
  return settingOf(problem, { past, l2: breakEven(problem, plant) + USUAL_L2_STEP, slack: 0 });
}

/** A scan of `l2`, and then one setting at a time. Returns the best, and its neighbours in `l2` to show what is at stake. */
export async function searchRegularisation(
  problem: CheckedProblem,
  plant: FittedPlant,
  pasts: readonly number[],
  costOf: (setting: Setting) => Promise<number>,
): Promise<{ best: Setting; neighbours: Setting[] }> {
  const centre = breakEven(problem, plant);
  let best = { point: { past: pasts[0], l2: centre + USUAL_L2_STEP, slack: 0 }, cost: Infinity };
  const gains = async (changes: readonly Partial<Point>[]): Promise<boolean> => {
    const from = best;
    for (const change of changes) {
      const point = { ...from.point, ...change };
      const cost = await costOf(settingOf(problem, point));
      if (cost < Math.min(best.cost, (1 - LEAST_GAIN) * from.cost)) best = { point, cost };
    }
    return best !== from;
  };
  const followL2 = async (): Promise<void> => {
    for (let move = 0; move < MOST_MOVES; move++) {
      if (!(await gains([-1, 1].map((step) => ({ l2: best.point.l2 + step }))))) return;
    }
  };
  await gains(L2_STEPS.map((step) => ({ l2: centre + step })));
  await followL2();
  if (await gains(pasts.slice(1).map((past) => ({ past })))) await followL2();
  if (await gains(SLACKS.map((slack) => ({ slack })))) await followL2();
  let { point } = best;
  for (let move = 0; move < MOST_MOVES && best.cost < Infinity; move++) {
    const larger = { ...point, l2: point.l2 + 1 };
    if ((await costOf(settingOf(problem, larger))) > (1 + CANDOUR) * best.cost) break;
    point = larger;
  }
  const neighbours = [-2, 2].map((step) => settingOf(problem, { ...point, l2: point.l2 + step }));
  return { best: settingOf(problem, point), neighbours };
}
