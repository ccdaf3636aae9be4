// Controllers with thousands of rows.
import { describeRecipe, type Recipe } from '../../test/support/families.js';
import type { LargeLoop, default as largeLoop } from '../jobs/large-loop.js';
import { PROMISED_ERROR } from '../support/problems.js';
import { runJob } from '../support/processes.js';
import {
  count,
  duration,
  type Findings,
  faultAbove,
  ifAny,
  type Settings,
  scientific,
  table,
} from '../support/report.js';

const RECIPES: Recipe[] = [
  { family: 'swing', size: 40, outputs: true, noise: 1e-2, closed: true, bounds: 'u' },
  { family: 'building', size: 30, outputs: true, noise: 1e-2, input: 'binary', offset: 20, bounds: 'u' },
  { family: 'building', size: 25, input: 'binary', offset: 20, bounds: 'uy' },
];
const LARGEST: Recipe = { family: 'swing', size: 100, noise: 1e-2, horizon: 40 };
const STEPS = 200;

function faultsOf({ recipe, statuses: { solved = 0, infeasible = 0 }, difference }: LargeLoop): string[] {
  const name = describeRecipe(recipe);
  // Only bounds on the outputs can make a step infeasible.
  const answered = solved + (recipe.bounds?.includes('y') ? infeasible : 0);
  return [
    ...faultAbove(0, STEPS - answered, `${name}: the number of steps without an answer`, count),
    ...faultAbove(2 * PROMISED_ERROR, difference, `${name}: the difference from a single solve`, scientific),
  ];
}

export async function largeLoops({ full }: Settings): Promise<Findings> {
  const rows: LargeLoop[] = [];
  for (const recipe of full ? [...RECIPES, LARGEST] : RECIPES)
    rows.push(await runJob<typeof largeLoop>('large-loop', { recipe, steps: STEPS }));
  return {
    tables: [
      table(`${STEPS} calls of \`step\``, rows, {
        plant: (row) => describeRecipe(row.recipe),
        rows: (row) => count(row.rows),
        'set-up': (row) => duration(row.setupSeconds),
        median: (row) => duration(row.medianSeconds),
        longest: (row) => duration(row.longestSeconds),
        infeasible: (row) => count(row.statuses.infeasible ?? 0),
        'their median': (row) => ifAny(row.infeasibleSeconds, duration),
        'first 10': (row) => duration(row.earlySeconds),
        'the same, baseline': (row) => ifAny(row.baselineSeconds, duration),
        'single solve': (row) => duration(row.singleSeconds),
        difference: (row) => scientific(row.difference),
      }),
    ],
    faults: rows.flatMap(faultsOf),
    notes: [],
  };
}
