// What bounds cost on a large problem.
import type { Solved } from '../jobs/solve.js';
import { drawInto, nameOf, PAPER_SIZES, planFaults, solveTypically, withFolder } from '../support/problems.js';
import { count, duration, type Findings, percent, scientific, table, times } from '../support/report.js';

/** Input limits, as shares of the largest input of the plan without bounds, which comes first. */
const INPUT_SHARES = [undefined, 1 / 16, 1 / 256];

type Bounded = Solved & { limit: string };

function solveWithin(inputShare: number | undefined): Promise<Bounded> {
  return withFolder(async (folder) => {
    await drawInto(folder, { sizes: PAPER_SIZES, inputShare });
    const run = await solveTypically({ folder, options: { backend: 'cpu' } });
    return { ...run, limit: inputShare ? `1/${1 / inputShare}` : 'none' };
  });
}

export async function bounds(): Promise<Findings> {
  const solves: Bounded[] = [];
  for (const share of INPUT_SHARES) solves.push(await solveWithin(share));
  return {
    tables: [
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
    faults: solves.flatMap((run) => planFaults(`The solve with limit ${run.limit}`, run)),
    notes: [],
  };
}
