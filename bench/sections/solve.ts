// The paper's exact problems on the CPU, beside the NumPy baselines on the same data.
import type { Options } from 'webdeepc';
import type profile from '../jobs/profile.js';
import type { Solved } from '../jobs/solve.js';
import {
  drawInto,
  LARGEST_SIZES,
  nameOf,
  PAPER_SIZES,
  planFaults,
  type Sizes,
  solveTypically,
  withFolder,
} from '../support/problems.js';
import { runJob } from '../support/processes.js';
import { PARTS, type Shares } from '../support/profile.js';
import { type Baseline, NO_PYTHON, type Python } from '../support/python.js';
import {
  bytes,
  count,
  duration,
  type Findings,
  ifAny,
  percent,
  type Settings,
  scientific,
  table,
  times,
} from '../support/report.js';

type Method = NonNullable<Options['method']>;

interface Case {
  sizes: Sizes;
  /** Run both methods in both implementations. */
  crossed?: boolean;
}

const SMALL: Case[] = [10, 100, 300].map((states) => ({ sizes: { ...PAPER_SIZES, states } }));
const ALL: Case[] = [
  SMALL[0],
  { sizes: PAPER_SIZES, crossed: true },
  SMALL[2],
  { sizes: { ...PAPER_SIZES, states: 900 } },
  { sizes: LARGEST_SIZES },
];

interface Measured {
  problem: string;
  runs: Partial<Record<Method, Solved>>;
  baselines: Partial<Record<Baseline['method'], Baseline>>;
  shares: Shares;
}

async function measure({ sizes, crossed }: Case, folder: string, python?: Python): Promise<Measured> {
  await drawInto(folder, { sizes });
  const [runs, baselines]: [Measured['runs'], Measured['baselines']] = [{}, {}];
  for (const method of (['auto', 'dual', 'primal'] as const).slice(0, crossed ? 3 : 2)) {
    runs[method] = await solveTypically({ folder, options: { backend: 'cpu', method } });
  }
  for (const method of (['identify', 'dual', 'paper'] as const).slice(0, crossed ? 3 : 1)) {
    if (python) baselines[method] = await python.run<Baseline>('baselines', folder, method);
  }
  return { problem: nameOf(sizes), runs, baselines, shares: await runJob<typeof profile>('profile', folder) };
}

function rowsOf({ problem, runs, baselines }: Measured) {
  const identify = baselines.identify?.seconds;
  return [
    ...Object.entries(runs).map(([method, run]) => ({ ...run, solver: `webdeepc, \`${method}\`` })),
    ...Object.entries(baselines).map(([method, run]) => ({ ...run, solver: `NumPy, \`${method}\`` })),
  ].map((run) => ({ ...run, problem, overIdentify: identify && run.seconds / identify }));
}

/** Each row changes either the method or the implementation, never both. */
function gainsOf({ problem, runs, baselines }: Measured) {
  const pairs = [
    ['implementation', 'NumPy `paper` to webdeepc `primal`', baselines.paper, runs.primal],
    ['implementation', 'NumPy `dual` to webdeepc `dual`', baselines.dual, runs.dual],
    ['method', 'webdeepc `primal` to webdeepc `dual`', runs.primal, runs.dual],
  ] as const;
  return pairs.flatMap(([changed, pair, from, to]) =>
    from && to ? [{ problem, changed, pair, gain: from.seconds / to.seconds }] : [],
  );
}

export async function solve({ full, machine: { python } }: Settings): Promise<Findings> {
  const measured: Measured[] = [];
  for (const each of full ? ALL : SMALL) measured.push(await withFolder((folder) => measure(each, folder, python)));
  const shares = measured.map(({ problem, shares }) => ({ problem, ...shares }));
  return {
    tables: [
      table('Exact data', measured.flatMap(rowsOf), {
        'n, m, L': (row) => row.problem,
        solver: (row) => row.solver,
        time: (row) => duration(row.seconds),
        'time over `identify`': (row) => ifAny(row.overIdentify, times),
        iterations: (row) => ifAny(row.iterations || undefined, count),
        error: (row) => scientific(row.error),
        'peak memory': (row) => bytes(row.peakBytes),
      }),
      table('What the method gains, and what the implementation does', measured.flatMap(gainsOf), {
        'n, m, L': (row) => row.problem,
        changed: (row) => row.changed,
        'from and to': (row) => row.pair,
        'speed-up': (row) => times(row.gain),
      }),
      table('Where the time of `dual` goes', shares, {
        'n, m, L': (row) => row.problem,
        ...Object.fromEntries(PARTS.map((part) => [part, (row: Shares): string => percent(row[part])])),
      }),
    ],
    faults: measured.flatMap(({ problem, runs }) =>
      Object.entries(runs).flatMap(([method, run]) => planFaults(`${problem}, method ${method}`, run)),
    ),
    notes: python ? [] : [NO_PYTHON],
  };
}
