// A controller's step with bounds active, and what bounds cost on a large problem.
import type { LoopTimes, default as loops } from '../jobs/loops.js';
import type { Solved } from '../jobs/solve.js';
import type { LoopSizes } from '../support/loop.js';
import { drawInto, nameOf, PAPER_SIZES, planFaults, solveTypically, withFolder } from '../support/problems.js';
import { runJob } from '../support/processes.js';
import {
  count,
  duration,
  type Findings,
  faultAbove,
  percent,
  type Settings,
  scientific,
  type Table,
  table,
  times,
} from '../support/report.js';

const SMALL: LoopSizes = { states: 4, inputs: 2, outputs: 2, past: 4, horizon: 30, samples: 400 };
const WIDE: LoopSizes = { states: 20, inputs: 2, outputs: 10, past: 20, horizon: 50, samples: 2000 };
/** Input limits, as shares of the largest input of the plan without bounds, which comes first. */
const INPUT_SHARES = [undefined, 1 / 16, 1 / 256];
/** `highs` itself is only right to about 1e-6. */
const PEER_AGREEMENT = 1e-5;

type Bounded = Solved & { limit: string };

function solveWithin(inputShare: number | undefined): Promise<Bounded> {
  return withFolder(async (folder) => {
    await drawInto(folder, { sizes: PAPER_SIZES, inputShare });
    const run = await solveTypically({ folder, options: { backend: 'cpu' } });
    return { ...run, limit: inputShare ? `1/${1 / inputShare}` : 'none' };
  });
}

function stepsTable(rows: LoopTimes[]): Table {
  return table('The whole step', rows, {
    'm, p, past, horizon': (row) => [row.inputs, row.outputs, row.past, row.horizon].join(', '),
    N: (row) => count(row.samples),
    'set-up': (row) => duration(row.setupSeconds),
    steps: (row) => count(row.steps),
    median: (row) => duration(row.medianSeconds),
    '99th percentile': (row) => duration(row.p99Seconds),
    'steps on a bound': (row) => count(row.activeSteps),
    'their median': (row) => duration(row.activeMedianSeconds),
  });
}

export async function closedLoop({ full }: Settings): Promise<Findings> {
  const steps = full ? 5000 : 1000;
  // Prime counts, so that the peer's steps fall at all distances from a setpoint's jump.
  const twins = { loops: [SMALL, { ...SMALL, samples: 40_000 }], steps, peerSteps: full ? 23 : 7 };
  const {
    loops: [short, long],
    peer,
  } = await runJob<typeof loops>('loops', twins);
  const [wide] = (await runJob<typeof loops>('loops', { loops: [WIDE], steps, peerSteps: 0 })).loops;
  const solves: Bounded[] = [];
  for (const share of INPUT_SHARES) solves.push(await solveWithin(share));
  if (!peer?.solvedSteps) throw new Error('highs solved none of its steps.');
  const all = [short, long, wide];
  const unsolved = all.reduce((sum, loop) => sum + loop.steps - loop.solvedSteps, 0);
  return {
    tables: [
      stepsTable(all),
      table('Medians over the same steps of the first loop', [peer], {
        steps: (row) => count(row.steps),
        'solved by `highs`': (row) => count(row.solvedSteps),
        'on a bound': (row) => count(row.activeSteps),
        '`highs`, cold': (row) => duration(row.medianSeconds),
        'webdeepc, cold': (row) => duration(row.coldSeconds),
        'webdeepc, in the loop': (row) => duration(row.warmSeconds),
        'largest difference of the plans': (row) => scientific(row.difference),
      }),
      table(`One solve of n, m, L = ${nameOf(PAPER_SIZES)}, without and with input bounds`, solves, {
        limit: (row) => row.limit,
        'inputs on a bound': (row) => percent(row.activeShare),
        time: (row) => duration(row.seconds),
        'over no bounds': (row) => times(row.seconds / solves[0].seconds),
        iterations: (row) => count(row.iterations),
        rounds: (row) => count(row.outerIterations),
        error: (row) => scientific(row.error),
      }),
    ],
    faults: [
      ...faultAbove(0, unsolved, 'The number of steps not `solved`', count),
      ...faultAbove(PEER_AGREEMENT, peer.difference, 'The difference from `highs`', scientific),
      ...solves.flatMap((run) => planFaults(`The solve with limit ${run.limit}`, run)),
    ],
    notes: [],
  };
}
