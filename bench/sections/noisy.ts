// The paper's problems with noise and `l2`, which no identification solves.
import {
  drawInto,
  nameOf,
  PAPER_SIZES,
  PROMISED_ERROR,
  planFaults,
  type Sizes,
  solveTypically,
  withFolder,
} from '../support/problems.js';
import { type Baseline, NO_PYTHON, type Python } from '../support/python.js';
import {
  bytes,
  count,
  duration,
  type Findings,
  faultAbove,
  type Settings,
  scientific,
  table,
} from '../support/report.js';

const NOISE = 0.01;
const SMALL: Sizes[] = [PAPER_SIZES, { ...PAPER_SIZES, states: 300 }];
const LARGE: Sizes[] = [
  { ...PAPER_SIZES, states: 900 },
  { states: 1000, inputs: 100, horizon: 100 },
];

async function measure(sizes: Sizes, folder: string, python: Python) {
  const { states, inputs, horizon } = sizes;
  const samples = await drawInto(folder, { sizes, noise: NOISE });
  const numpy = await python.run<Baseline & { residual: number }>('baselines', folder, 'dual');
  const ours = await solveTypically({ folder, options: { backend: 'cpu' } });
  return { problem: nameOf(sizes), denseBytes: 8 * (states + inputs) * horizon * (samples - horizon + 1), ours, numpy };
}

export async function noisy({ full, machine: { python } }: Settings): Promise<Findings> {
  if (!python) return { tables: [], faults: [], notes: [NO_PYTHON] };
  const rows: Awaited<ReturnType<typeof measure>>[] = [];
  for (const sizes of full ? [...SMALL, ...LARGE] : SMALL) {
    rows.push(await withFolder((folder) => measure(sizes, folder, python)));
  }
  return {
    tables: [
      table('With 1% noise and `l2`', rows, {
        'n, m, L': (row) => row.problem,
        'H, if formed': (row) => bytes(row.denseBytes),
        time: (row) => duration(row.ours.seconds),
        iterations: (row) => count(row.ours.iterations),
        error: (row) => scientific(row.ours.error),
        'peak memory': (row) => bytes(row.ours.peakBytes),
        'NumPy `dual`': (row) => duration(row.numpy.seconds),
        'its peak memory': (row) => bytes(row.numpy.peakBytes),
        'its residual': (row) => scientific(row.numpy.residual),
      }),
    ],
    faults: rows.flatMap(({ problem, ours, numpy }) => [
      ...planFaults(problem, ours),
      ...faultAbove(PROMISED_ERROR / 10, numpy.residual, `${problem}: the reference's residual`, scientific),
    ]),
    notes: [],
  };
}
