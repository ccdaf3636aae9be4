// What a longer record of the same plant costs.
import type { Solved } from '../jobs/solve.js';
import { drawInto, nameOf, PAPER_SIZES, planFaults, solveTypically, withFolder } from '../support/problems.js';
import { bytes, count, duration, type Findings, type Settings, scientific, table } from '../support/report.js';

const addedBytes = ({ peakBytes, idleBytes }: Solved): number => peakBytes - idleBytes;

export async function samples({ full }: Settings): Promise<Findings> {
  const multiples = full ? [1, 10, 100] : [1, 10];
  const rows: (Solved & { samples: number })[] = [];
  for (const kept of multiples) {
    await withFolder(async (folder) => {
      const samples = await drawInto(folder, { sizes: PAPER_SIZES, length: { drawn: Math.max(...multiples), kept } });
      rows.push({ samples, ...(await solveTypically({ folder, options: { backend: 'cpu' } })) });
    });
  }
  return {
    tables: [
      table(`n, m, L = ${nameOf(PAPER_SIZES)}`, rows, {
        N: (row) => count(row.samples),
        time: (row) => duration(row.seconds),
        'set-up': (row) => duration(row.setupSeconds),
        iterations: (row) => count(row.iterations),
        error: (row) => scientific(row.error),
        memory: (row) => bytes(addedBytes(row)),
      }),
    ],
    faults: rows.flatMap((row) => planFaults(`N = ${count(row.samples)}`, row)),
    notes: [],
  };
}
