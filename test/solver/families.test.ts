// Small problems of the five plant families. `npm run sweep -- --families` has the large ones.
import { describe, expect, test } from 'vitest';
import { solve } from '../../src/index.js';
import { describeRecipe, familyProblem, type Recipe } from '../support/families.js';
import { hankelPlan, plantPlan } from '../support/optimal-plans.js';
import { judge } from '../sweep/judge.js';

const RECIPES: Recipe[] = [
  { family: 'heat', size: 5, horizon: 12, bounds: 'uy' },
  { family: 'heat', size: 6, horizon: 12, outputs: true, input: 'binary' },
  { family: 'heat', size: 5, horizon: 12, input: 'lowpass', offset: 20 },
  { family: 'building', size: 6, horizon: 12, input: 'binary', bounds: 'uyd', deltaR: 0.1 },
  { family: 'chain', size: 12, horizon: 15, outputs: true, input: 'lowpass', bounds: 'uy' },
  { family: 'platoon', size: 4, horizon: 12, closed: true, bounds: 'uy' },
  { family: 'platoon', size: 4, horizon: 12, experiments: 10 },
  { family: 'swing', size: 8, horizon: 12, outputs: true, bounds: 'u' },

  { family: 'swing', size: 6, horizon: 12, digits: 6 },
  { family: 'platoon', size: 4, horizon: 12, digits: 7, closed: true, bounds: 'u' },
  { family: 'building', size: 5, horizon: 12, digits: 8, outputs: true },
  { family: 'chain', size: 8, horizon: 12, digits: 9, bounds: 'uy' },
  { family: 'building', size: 15, horizon: 12, digits: 10, outputs: true },
  { family: 'heat', size: 4, horizon: 12, digits: 11, input: 'binary' },

  { family: 'heat', size: 4, horizon: 10, noise: 1e-2, outputs: true, input: 'binary', bounds: 'uy' },
  { family: 'building', size: 3, horizon: 10, noise: 1e-3, input: 'lowpass', bounds: 'uy' },
  { family: 'building', size: 4, horizon: 8, noise: 1e-2, outputs: true, offset: 20, bounds: 'uyd', deltaR: 0.1 },
  { family: 'chain', size: 4, horizon: 10, noise: 1e-4, bounds: 'uy' },
  { family: 'platoon', size: 2, horizon: 10, noise: 1e-2, closed: true, bounds: 'uyd' },
  { family: 'swing', size: 4, horizon: 10, noise: 1e-4, input: 'binary', R: 1e-6, slack: 1e6 },
];

/** Rounded data must give the true plant's plan, to this many units of the last digit. */
const LAST_DIGITS = 100;

function pose(recipe: Recipe) {
  const { problem, plant, state, offsets, rounded } = familyProblem(recipe);
  const expected = recipe.noise ? hankelPlan(problem) : plantPlan(problem, plant, state, offsets);
  const roundedTo = rounded ? Math.max(1e-6, LAST_DIGITS * 10 ** (1 - recipe.digits)) : undefined;
  return { problem, expected: { ...expected, roundedTo } };
}

describe.each(RECIPES.map((recipe) => [describeRecipe(recipe), recipe] as const))('%s', (_, recipe) => {
  let posed: ReturnType<typeof pose> | undefined;
  for (const preconditioner of ['auto', 'autoregressive'] as const) {
    test(preconditioner, async () => {
      posed ??= pose(recipe);
      const { problem, expected } = posed;
      const result = await solve(problem, { preconditioner, maxIterations: 5000 });
      expect(judge(problem, result, expected)).toEqual({ outcome: 'right' });
    });
  }
});
