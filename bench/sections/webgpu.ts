// Whole solves on a borrowed device with WebGPU's default limits, beside the CPU back end.
import type { Solved } from '../jobs/solve.js';
import { adapterNotes } from '../support/machine.js';
import { drawInto, nameOf, PAPER_SIZES, planFaults, type Sizes, solveOnce, withFolder } from '../support/problems.js';
import { count, duration, type Findings, figure, ifAny, type Settings, scientific, table } from '../support/report.js';

type Row = Solved & { problem: string };

async function compare(sizes: Sizes, methods: readonly Solved['method'][]): Promise<[cpu: Row, gpu: Row][]> {
  return withFolder(async (folder) => {
    await drawInto(folder, { sizes });
    const pairs: [Row, Row][] = [];
    for (const method of methods) {
      const on = async (backend: Solved['backend']): Promise<Row> => ({
        problem: nameOf(sizes),
        ...(await solveOnce({ folder, options: { backend, method } })),
      });
      pairs.push([await on('cpu'), await on('webgpu')]);
    }
    return pairs;
  });
}

export async function webgpu({ full, machine }: Settings): Promise<Findings> {
  if (!machine.gpu) return { tables: [], faults: [], notes: adapterNotes(machine) };
  const pairs = await compare(PAPER_SIZES, ['dual', 'primal']);
  if (full) pairs.push(...(await compare({ ...PAPER_SIZES, states: 300 }, ['dual'])));
  const rows = pairs.flat();
  const each = (row: Row, counter: 'dispatches' | 'readBacks'): string =>
    ifAny(row.counts?.[counter], (total) => figure(total / row.iterations));
  return {
    tables: [
      table('Both back ends on the same data', rows, {
        'n, m, L': (row) => row.problem,
        method: (row) => row.method,
        'back end': (row) => row.backend,
        time: (row) => duration(row.seconds),
        iterations: (row) => count(row.iterations),
        rounds: (row) => count(row.outerIterations),
        error: (row) => scientific(row.error),
        'dispatches an iteration': (row) => each(row, 'dispatches'),
        'read-backs an iteration': (row) => each(row, 'readBacks'),
      }),
    ],
    faults: rows.flatMap((row) => planFaults(`${row.problem}, ${row.method} on ${row.backend}`, row)),
    notes: [
      ...adapterNotes(machine),
      ...rows.flatMap((row) => row.warnings.map((code) => `${row.problem} on ${row.backend} warned: \`${code}\`.`)),
    ],
  };
}
