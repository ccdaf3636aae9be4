// A controller's step, its append, and a round trip from Python.
import type { AppendTimes, default as appends } from '../jobs/appends.js';
import type { LoopTimes, default as loops } from '../jobs/loops.js';
import type recordLoop from '../jobs/record-loop.js';
import { BASELINE, type LoopSizes, SMALL_LOOP, type Way } from '../support/loop.js';
import { PROMISED_ERROR, withFolder } from '../support/problems.js';
import { runJob } from '../support/processes.js';
import { findPython, NO_PYTHON } from '../support/python.js';
import {
  count,
  duration,
  type Findings,
  faultAbove,
  figure,
  ifAny,
  percent,
  type Settings,
  scientific,
  type Table,
  table,
  times,
} from '../support/report.js';
import { median, quantile, relativeError } from '../support/statistics.js';

const LONG: LoopSizes = { ...SMALL_LOOP, samples: 40_000 };
const WIDE: LoopSizes = { states: 20, inputs: 2, outputs: 10, past: 20, horizon: 50, samples: 2000 };
const STEPS = 2000;
const CALLS: Record<LoopTimes['way'], string> = {
  step: '`step`',
  moving: '`step`, new reference',
  solve: '`solve`',
  baseline: '`solve`, baseline',
  quadprog: '`quadprog`',
};

const microseconds = (seconds: number): string => `${figure(1e6 * seconds)} µs`;

function stepsTable(rows: LoopTimes[]): Table {
  return table(`${count(STEPS)} steps`, rows, {
    'm, p, past, horizon': (row) => [row.inputs, row.outputs, row.past, row.horizon].join(', '),
    N: (row) => count(row.samples),
    call: (row) => CALLS[row.way],
    'set-up': (row) => ifAny(row.setupSeconds, duration),
    median: (row) => microseconds(row.medianSeconds),
    '99th percentile': (row) => microseconds(row.p99Seconds),
    longest: (row) => microseconds(row.longestSeconds),
    'difference from `quadprog`': (row) => (row.way === 'quadprog' ? '' : scientific(row.difference)),
  });
}

function appendsTable(rows: AppendTimes[]): Table {
  return table('One more sample for the first loop, and the next input', rows, {
    N: (row) => count(row.samples),
    '`append`': (row) => duration(row.medianSeconds),
    '99th percentile': (row) => duration(row.p99Seconds),
    'new controller': (row) => duration(row.freshSeconds),
    ratio: (row) => times(row.freshSeconds / row.medianSeconds),
    'difference of the plans': (row) => scientific(row.difference),
  });
}

async function fromPython(): Promise<{ medianSeconds: number; p99Seconds: number; difference: number }[]> {
  const python = findPython();
  if (!python) return [];
  return withFolder(async (folder) => {
    const expected = await runJob<typeof recordLoop>('record-loop', { folder, sizes: SMALL_LOOP, steps: STEPS });
    const { seconds, inputs } = await python.run<{ seconds: number[]; inputs: number[] }>('round_trip', folder);
    return [
      {
        medianSeconds: median(seconds),
        p99Seconds: quantile(seconds, 0.99),
        difference: relativeError(inputs, expected),
      },
    ];
  });
}

export async function closedLoop({ full }: Settings): Promise<Findings> {
  const ways: Way[] = ['step', 'moving', 'solve', ...(BASELINE ? (['baseline'] as const) : [])];
  const runs: Awaited<ReturnType<typeof loops>>[] = [];
  for (const sizes of [SMALL_LOOP, LONG, WIDE])
    runs.push(await runJob<typeof loops>('loops', { sizes, ways: sizes === LONG ? ['step'] : ways, steps: STEPS }));
  const steps = runs.flatMap(({ rows }) => rows);
  const appended: AppendTimes[] = [];
  for (const sizes of [SMALL_LOOP, LONG])
    appended.push(await runJob<typeof appends>('appends', { sizes, count: full ? 10_000 : 1000 }));
  const trips = await fromPython();
  const unsolved = steps.reduce((sum, row) => sum + row.unsolved, 0);
  const difference = Math.max(...[...steps, ...appended, ...trips].map((row) => row.difference));
  return {
    tables: [
      stepsTable(steps),
      appendsTable(appended),
      table('A step of the first loop from Python, through `webdeepc control`', trips, {
        median: (row) => microseconds(row.medianSeconds),
        '99th percentile': (row) => microseconds(row.p99Seconds),
      }),
    ],
    faults: [
      ...faultAbove(0, unsolved, 'The number of steps not `solved`', count),
      ...faultAbove(PROMISED_ERROR, difference, 'The largest difference', scientific),
    ],
    notes: [
      `The plan has an input on a bound in ${runs.map((run) => percent(run.activeShare)).join(', ')} of the three loops' steps.`,
      ...(trips.length > 0 ? [] : [NO_PYTHON]),
    ],
  };
}
