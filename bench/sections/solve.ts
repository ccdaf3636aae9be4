// The paper's problems on the CPU at default settings, beside the NumPy baselines on the same data.
import type profile from '../jobs/profile.js';
import type { Solved } from '../jobs/solve.js';
import {
  drawInto,
  errorTarget,
  nameOf,
  PAPER_SIZES,
  type Sizes,
  solveTypically,
  withFolder,
} from '../support/problems.js';
import { runJob } from '../support/processes.js';
import { PARTS, type Shares } from '../support/profile.js';
import type { Baseline, Python } from '../support/python.js';
import {
  atLeast,
  atMost,
  bytes,
  count,
  duration,
  type Findings,
  ifAny,
  percent,
  type Settings,
  scientific,
  type Target,
  table,
  times,
} from '../support/report.js';

interface Case {
  sizes: Sizes;
  /** The baseline to beat, and the factor for each method that is run. */
  rival: Baseline['method'];
  speedUps: { auto: number; primal?: number };
  mostBytes?: number;
  onlyFull?: boolean;
}

const CASES: Case[] = [
  { sizes: { ...PAPER_SIZES, states: 10 }, rival: 'paper', speedUps: { auto: 10 } },
  { sizes: PAPER_SIZES, rival: 'paper', speedUps: { auto: 50, primal: 8 } },
  { sizes: { ...PAPER_SIZES, states: 300 }, rival: 'dual', speedUps: { auto: 2 } },
  { sizes: { ...PAPER_SIZES, states: 900 }, rival: 'dual', speedUps: { auto: 1.5 }, onlyFull: true },
  {
    sizes: { states: 1000, inputs: 100, horizon: 100 },
    rival: 'dual',
    speedUps: { auto: 1.5 },
    mostBytes: 4.5 * 2 ** 30,
    onlyFull: true,
  },
];

interface Measured {
  runs: (Solved & { problem: string; asked: string })[];
  baselines: (Baseline & { problem: string })[];
  shares: Shares & { problem: string };
  targets: Target[];
}

async function measure(
  { sizes, rival, speedUps, mostBytes }: Case,
  folder: string,
  python?: Python,
): Promise<Measured> {
  const problem = nameOf(sizes);
  const baselines = (await python?.run(sizes, [...new Set([rival, 'dual', 'identify'] as const)], folder)) ?? [];
  if (!python) await drawInto(folder, { sizes });
  const beaten = baselines.find(({ method }) => method === rival);
  const runs: Measured['runs'] = [];
  const targets: Target[] = [];
  for (const [asked, speedUp] of Object.entries(speedUps) as ['auto' | 'primal', number][]) {
    const run = await solveTypically({ folder, options: { backend: 'cpu', method: asked } });
    const name = `${problem}, method ${asked}`;
    runs.push({ problem, asked, ...run });
    if (beaten) targets.push(atLeast(`${name}: speed over \`${rival}\``, beaten.seconds / run.seconds, speedUp, times));
    if (mostBytes) targets.push(atMost(`${name}: peak memory`, run.peakBytes, mostBytes, bytes));
  }
  const shares = { problem, ...(await runJob<typeof profile>('profile', folder)) };
  return { runs, baselines: baselines.map((baseline) => ({ problem, ...baseline })), shares, targets };
}

export async function solve({ full, machine: { python } }: Settings): Promise<Findings> {
  const measured: Measured[] = [];
  for (const each of CASES.filter(({ onlyFull }) => full || !onlyFull)) {
    measured.push(await withFolder((folder) => measure(each, folder, python)));
  }
  const runs = measured.flatMap((each) => each.runs);
  const baselines = measured.flatMap((each) => each.baselines);
  const shares = measured.map((each) => each.shares);
  return {
    tables: [
      table('webdeepc', runs, {
        'n, m, L': (row) => row.problem,
        method: (row) => row.asked,
        time: (row) => duration(row.seconds),
        'set-up': (row) => duration(row.setupSeconds),
        solve: (row) => duration(row.solveSeconds),
        iterations: (row) => count(row.iterations),
        rounds: (row) => count(row.outerIterations),
        error: (row) => scientific(row.error),
        'peak memory': (row) => bytes(row.peakBytes),
      }),
      table('The NumPy baselines', baselines, {
        'n, m, L': (row) => row.problem,
        baseline: (row) => `\`${row.method}\``,
        time: (row) => duration(row.seconds),
        iterations: (row) => ifAny(row.iterations || undefined, count),
        error: (row) => scientific(row.error),
      }),
      table("Where webdeepc's time goes", shares, {
        'n, m, L': (row) => row.problem,
        ...Object.fromEntries(PARTS.map((part) => [part, (row: Shares): string => percent(row[part])])),
      }),
    ],
    targets: [...measured.flatMap(({ targets }) => targets), errorTarget(runs)],
    notes: python
      ? []
      : ['No Python with SciPy was found, so there are no baselines and no speed targets. Set PYTHON to one.'],
  };
}
