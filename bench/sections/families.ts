// Large physical plants at default settings, beside what a NumPy user would write.
import { describeRecipe, type Recipe } from '../../test/support/families.js';
import type drawFamily from '../jobs/draw-family.js';
import { planFaults, solveTypically, withFolder } from '../support/problems.js';
import { runJob } from '../support/processes.js';
import { NO_PYTHON, type Python } from '../support/python.js';
import { count, duration, type Findings, ifAny, type Settings, scientific, table, times } from '../support/report.js';
import { median } from '../support/statistics.js';

/** Each family once, with every kind of data among them. */
const SHORT: Recipe[] = [
  { family: 'building', size: 50, input: 'binary' },
  { family: 'platoon', size: 36, closed: true, bounds: 'uy' },
  { family: 'chain', size: 12, digits: 9 },
  { family: 'swing', size: 15, noise: 1e-4, R: 1e-6, slack: 1e6, input: 'binary' },
  { family: 'heat', size: 12, outputs: true, noise: 1e-2, input: 'binary', bounds: 'uy' },
];

const MORE: Recipe[] = [
  { family: 'building', size: 50, bounds: 'uy' },
  { family: 'heat', size: 20, outputs: true, horizon: 40 },
  { family: 'heat', size: 17, outputs: true, horizon: 40, input: 'binary' },
  { family: 'heat', size: 20, horizon: 46, columns: 1 },
  { family: 'heat', size: 12, input: 'lowpass', offset: 20 },
  { family: 'heat', size: 12, bounds: 'uy' },
  { family: 'chain', size: 100, outputs: true, input: 'binary', horizon: 56 },
  { family: 'platoon', size: 40, experiments: 30 },
  { family: 'swing', size: 100, outputs: true, bounds: 'u' },
  { family: 'building', size: 40, outputs: true, digits: 8, horizon: 50 },
  { family: 'swing', size: 12, digits: 10 },
  { family: 'swing', size: 25, digits: 6 },
  { family: 'swing', size: 60, noise: 1e-2 },
  { family: 'chain', size: 120, outputs: true, noise: 1e-4, horizon: 40 },
  { family: 'building', size: 25, noise: 1e-2, bounds: 'uy', input: 'binary' },
  { family: 'building', size: 65, outputs: true, noise: 1e-2, input: 'binary', offset: 20, bounds: 'uyd', deltaR: 0.1 },
  { family: 'platoon', size: 15, closed: true, noise: 1e-2, bounds: 'uyd' },
  { family: 'swing', size: 40, outputs: true, noise: 1e-2, closed: true, bounds: 'u' },
  { family: 'chain', size: 30, noise: 1e-4, bounds: 'uy' },
];

const TIME_LIMIT = 60;

/** It has no time where its method broke down. */
interface Rival {
  method: 'identify' | 'gram';
  seconds?: number;
  error?: number;
}

async function measure(recipe: Recipe, folder: string, python: Python) {
  const { rows, allowed } = await runJob<typeof drawFamily>('draw-family', { folder, recipe });
  const ours = await solveTypically({ folder, options: { backend: 'cpu', timeLimit: TIME_LIMIT } });
  const rival = await python.run<Rival>('rivals', folder).catch((error: Error): Rival => {
    if (!/No active set|LinAlgError/.test(error.message)) throw error;
    return { method: recipe.noise ? 'gram' : 'identify' };
  });
  const name = describeRecipe(recipe);
  const faults = planFaults(name, ours, allowed);
  // A plan that is not right has no speed.
  const speed = rival.seconds && (faults.length > 0 ? 0 : rival.seconds / ours.seconds);
  return { name, rows, ours, rival, faults, speed };
}

export async function families({ full, machine: { python } }: Settings): Promise<Findings> {
  if (!python) return { tables: [], faults: [], notes: [NO_PYTHON] };
  const kind = ({ noise, digits }: Recipe): number => (noise ? 2 : digits ? 1 : 0);
  const measured: Awaited<ReturnType<typeof measure>>[] = [];
  for (const recipe of [...SHORT, ...(full ? MORE : [])].sort((a, b) => kind(a) - kind(b))) {
    measured.push(await withFolder((folder) => measure(recipe, folder, python)));
  }
  const speeds = measured.flatMap(({ speed }) => speed ?? []);
  return {
    tables: [
      table('webdeepc beside NumPy', measured, {
        problem: (row) => row.name,
        'rows of H': (row) => count(row.rows),
        route: (row) => String(row.ours.route),
        iterations: (row) => count(row.ours.iterations),
        factorisations: (row) => count(row.ours.factorisations ?? 0),
        time: (row) => duration(row.ours.seconds),
        error: (row) => scientific(row.ours.error),
        NumPy: ({ rival }) => `\`${rival.method}\`, ${rival.seconds ? duration(rival.seconds) : 'failed'}`,
        'its error': ({ rival }) => ifAny(rival.error, scientific),
        'speed over NumPy': (row) => ifAny(row.speed, times),
      }),
    ],
    faults: measured.flatMap(({ faults }) => faults),
    notes: [`The median speed over NumPy is ${times(median(speeds))}, and the least ${times(Math.min(...speeds))}.`],
  };
}
