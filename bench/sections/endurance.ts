// Long runs must keep their memory flat and leave no buffer or worker behind.
import type { Endured, default as endure, Ordeal } from '../jobs/endure.js';
import { adapterNotes } from '../support/machine.js';
import { runJob } from '../support/processes.js';
import { bytes, count, duration, type Findings, faultAbove, type Settings, table } from '../support/report.js';

const ORDEALS: Ordeal[] = [
  { kind: 'steps', backend: 'cpu', count: 1_000_000 },
  { kind: 'solves', backend: 'cpu', count: 100_000 },
  { kind: 'appends', backend: 'cpu', count: 10_000 },
  { kind: 'steps', backend: 'webgpu', count: 1000 },
  { kind: 'cycles', backend: 'cpu', count: 1000 },
  { kind: 'cycles', backend: 'webgpu', count: 1000 },
];

/** The sample after three tenths of a run: by then the code is compiled and the allocators have their pools. */
const SETTLED = 2;
const MEBIBYTE = 2 ** 20;

type Measure = 'heap' | 'resident';

function span({ memory }: Endured, measure: Measure): [settled: number, last: number] {
  return [memory[SETTLED][measure], memory[memory.length - 1][measure]];
}

export async function endurance({ full, machine }: Settings): Promise<Findings> {
  const rows: Endured[] = [];
  for (const ordeal of ORDEALS.filter(({ backend }) => backend === 'cpu' || machine.gpu)) {
    const request = { ...ordeal, count: ordeal.count / (full ? 1 : 20) };
    rows.push(await runJob<typeof endure>('endure', request, ['--expose-gc']));
  }
  const growth = (measure: Measure): number =>
    Math.max(...rows.map((row) => span(row, measure)).map(([settled, last]) => last - settled));
  const total = (key: 'unsolved' | 'buffersLeft' | 'workersLeft'): number =>
    rows.reduce((sum, row) => sum + row[key], 0);
  return {
    tables: [
      table('Memory after three tenths of each run, and at its end', rows, {
        run: (row) => `${count(row.count)} ${row.kind}`,
        'back end': (row) => row.backend,
        time: (row) => duration(row.seconds),
        heap: (row) => span(row, 'heap').map(bytes).join(' → '),
        resident: (row) => span(row, 'resident').map(bytes).join(' → '),
        'GPU buffers made': (row) => count(row.buffersCreated),
        'workers started': (row) => count(row.workersStarted),
        'either left': (row) => count(row.buffersLeft + row.workersLeft),
      }),
    ],
    faults: [
      ...faultAbove(2 * MEBIBYTE, growth('heap'), 'The growth of the heap', bytes),
      ...faultAbove(32 * MEBIBYTE, growth('resident'), 'The growth of resident memory', bytes),
      ...faultAbove(0, total('buffersLeft'), 'The number of GPU buffers left', count),
      ...faultAbove(0, total('workersLeft'), 'The number of workers left', count),
      ...faultAbove(0, total('unsolved'), 'The number of calls not `solved`, or adrift', count),
    ],
    notes: adapterNotes(machine),
  };
}
