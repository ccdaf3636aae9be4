// The paper's problems with noise and `l2`, which no identification solves, without and with input bounds.
import type { Solved } from '../jobs/solve.js';
import {
  checkFaults,
  checkPlan,
  drawInto,
  LARGEST_SIZES,
  NOISY,
  NOISY_AND_BOUNDED,
  nameOf,
  PAPER_SIZES,
  type PlanCheck,
  type Sizes,
  solveTypically,
  withFolder,
} from '../support/problems.js';
import { NO_PYTHON, type Python } from '../support/python.js';
import {
  bytes,
  count,
  duration,
  type Findings,
  percent,
  type Settings,
  scientific,
  table,
  times,
} from '../support/report.js';

const SMALL: Sizes[] = [PAPER_SIZES, { ...PAPER_SIZES, states: 300 }];

interface Row {
  problem: string;
  denseBytes: number;
  ours: Solved;
  numpy: PlanCheck;
}

function measure(sizes: Sizes, kind: typeof NOISY, python: Python): Promise<Row> {
  return withFolder(async (folder) => {
    const { states, inputs, horizon } = sizes;
    const samples = await drawInto(folder, { sizes, ...kind });
    const ours = await solveTypically({ folder, options: { backend: 'cpu' } });
    const denseBytes = 8 * (states + inputs) * horizon * (samples - horizon + 1);
    return { problem: nameOf(sizes), denseBytes, ours, numpy: await checkPlan(python, folder) };
  });
}

function faultsOf(name: string, { ours: { status }, numpy }: Row): string[] {
  return status === 'solved' ? checkFaults(name, numpy) : [`${name} ended as \`${status}\`.`];
}

export async function noisy({ full, machine: { python } }: Settings): Promise<Findings> {
  if (!python) return { tables: [], faults: [], notes: [NO_PYTHON] };
  const free: Row[] = [];
  const bounded: (Row & { overFree: number })[] = [];
  for (const sizes of full ? [...SMALL, LARGEST_SIZES] : SMALL) {
    const [without, within] = [await measure(sizes, NOISY, python), await measure(sizes, NOISY_AND_BOUNDED, python)];
    free.push(without);
    bounded.push({ ...within, overFree: within.ours.seconds / without.ours.seconds });
  }
  return {
    tables: [
      table('With 1% noise, `l2` and input bounds', bounded, {
        'n, m, L': (row) => row.problem,
        'inputs on a bound': (row) => percent(row.ours.activeShare),
        time: (row) => duration(row.ours.seconds),
        'over no bounds': (row) => times(row.overFree),
        factorisations: (row) => count(row.ours.factorisations ?? 0),
        iterations: (row) => count(row.ours.iterations),
        error: (row) => scientific(row.numpy.error),
        'peak memory': (row) => bytes(row.ours.peakBytes),
        'NumPy, told which bounds hold': (row) => duration(row.numpy.seconds),
        'its residual': (row) => scientific(row.numpy.residual),
      }),
      table('The same without bounds', free, {
        'n, m, L': (row) => row.problem,
        'H, if formed': (row) => bytes(row.denseBytes),
        time: (row) => duration(row.ours.seconds),
        iterations: (row) => count(row.ours.iterations),
        error: (row) => scientific(row.numpy.error),
        'peak memory': (row) => bytes(row.ours.peakBytes),
        'NumPy `dual`': (row) => duration(row.numpy.seconds),
        'its peak memory': (row) => bytes(row.numpy.peakBytes),
        'its residual': (row) => scientific(row.numpy.residual),
      }),
    ],
    faults: [
      ...bounded.flatMap((row) => faultsOf(`${row.problem} with bounds`, row)),
      ...free.flatMap((row) => faultsOf(row.problem, row)),
    ],
    notes: [],
  };
}
