// What a longer record of the same plant costs.
import type { Solved } from '../jobs/solve.js';
import { drawInto, errorTarget, nameOf, PAPER_SIZES, solveTypically, withFolder } from '../support/problems.js';
import { atMost, bytes, count, duration, type Findings, type Settings, table, times } from '../support/report.js';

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
  const ratios = rows.slice(1).flatMap((long, i) => {
    const name = `N = ${count(long.samples)} over N = ${count(rows[i].samples)}`;
    return [
      atMost(`time, ${name}`, long.seconds / rows[i].seconds, 12, times),
      atMost(`memory, ${name}`, addedBytes(long) / addedBytes(rows[i]), 12, times),
    ];
  });
  return {
    tables: [
      table(`n, m, L = ${nameOf(PAPER_SIZES)}`, rows, {
        N: (row) => count(row.samples),
        time: (row) => duration(row.seconds),
        'set-up': (row) => duration(row.setupSeconds),
        iterations: (row) => count(row.iterations),
        memory: (row) => bytes(addedBytes(row)),
      }),
    ],
    targets: [...ratios, errorTarget(rows)],
    notes: [],
  };
}
