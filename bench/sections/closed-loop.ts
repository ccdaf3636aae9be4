// A controller's step with bounds active, and what bounds cost on a large problem.
import type { LoopTimes, default as loops } from '../jobs/loops.js';
import type { Solved } from '../jobs/solve.js';
import type { LoopSizes } from '../support/loop.js';
import { drawInto, nameOf, PAPER_SIZES, solveOnce, solveTypically, withFolder } from '../support/problems.js';
import { runJob } from '../support/processes.js';
import {
  atLeast,
  atMost,
  count,
  duration,
  type Findings,
  percent,
  type Settings,
  scientific,
  type Table,
  table,
  times,
} from '../support/report.js';

const SMALL: LoopSizes = { states: 4, inputs: 2, outputs: 2, past: 4, horizon: 30, samples: 400 };
const WIDE: LoopSizes = { states: 20, inputs: 2, outputs: 10, past: 20, horizon: 50, samples: 2000 };
const LEAST_ACTIVE = 0.1;
const MOST_TIGHTENINGS = 20;

/** The solve without bounds, then with a limit that a tenth or more of the inputs lie on, then with half that limit. */
async function freeAndBounded(folder: string): Promise<Solved[]> {
  await drawInto(folder, { sizes: PAPER_SIZES });
  const request = { folder, options: { backend: 'cpu' } } as const;
  const free = await solveTypically(request);
  let inputLimit = free.highInput;
  for (let tried = 0; tried < MOST_TIGHTENINGS; tried++, inputLimit *= 0.9) {
    if ((await solveOnce({ ...request, inputLimit })).activeShare >= LEAST_ACTIVE) break;
  }
  return [
    free,
    await solveTypically({ ...request, inputLimit }),
    await solveTypically({ ...request, inputLimit: inputLimit / 2 }),
  ];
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
  const [free, ...bounded] = await withFolder(freeAndBounded);
  if (!peer?.solvedSteps) throw new Error('highs solved none of its steps.');
  const all = [short, long, wide];
  const unsolved = all.reduce((sum, loop) => sum + loop.steps - loop.solvedSteps, 0);
  return {
    tables: [
      stepsTable(all),
      table('`highs` on steps of the first loop', [peer], {
        steps: (row) => count(row.steps),
        solved: (row) => count(row.solvedSteps),
        'on a bound': (row) => count(row.activeSteps),
        median: (row) => duration(row.medianSeconds),
        'largest difference of the plans': (row) => scientific(row.difference),
      }),
      table(`One solve of n, m, L = ${nameOf(PAPER_SIZES)}, without and with input bounds`, [free, ...bounded], {
        'inputs on a bound': (row) => percent(row.activeShare),
        time: (row) => duration(row.seconds),
        iterations: (row) => count(row.iterations),
        rounds: (row) => count(row.outerIterations),
      }),
    ],
    targets: [
      atMost('p = 2, N = 400: median step', short.medianSeconds, 1e-3, duration),
      atLeast('p = 2, N = 400: speed over `highs`', peer.medianSeconds / short.medianSeconds, 50, times),
      atMost('p = 2: median step, N = 40,000 over N = 400', long.medianSeconds / short.medianSeconds, 2, times),
      atMost('p = 10: median step', wide.medianSeconds, 1e-2, duration),
      atMost('steps not `solved`', unsolved, 0, count),
      atLeast('n = 100: inputs on a bound', bounded[0].activeShare, LEAST_ACTIVE, percent),
      ...bounded.map(({ activeShare, seconds }) =>
        atMost(
          `n = 100: time with ${percent(activeShare)} on a bound over time without`,
          seconds / free.seconds,
          10,
          times,
        ),
      ),
    ],
    notes: [],
  };
}
