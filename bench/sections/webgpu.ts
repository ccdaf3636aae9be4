// Whole solves on a borrowed device with WebGPU's default limits, beside the CPU back end.
import type { Compared, default as compare } from '../jobs/compare.js';
import { adapterNotes } from '../support/machine.js';
import { drawInto, nameOf, PAPER_SIZES, PROMISED_ERROR, type Sizes, withFolder } from '../support/problems.js';
import { runJob } from '../support/processes.js';
import {
  count,
  duration,
  type Findings,
  faultAbove,
  percent,
  type Settings,
  scientific,
  table,
  times,
} from '../support/report.js';

type Row = Compared & { problem: string };

interface Case {
  sizes: Sizes;
  noise?: number;
  method?: 'primal';
}

const NOISE = 0.01;
const MIDDLE = { ...PAPER_SIZES, states: 300 };
const SMALL: Case[] = [{ sizes: PAPER_SIZES }, { sizes: PAPER_SIZES, noise: NOISE }];
const FULL: Case[] = [{ sizes: PAPER_SIZES, method: 'primal' }, { sizes: MIDDLE }];
/** A software adapter would take many minutes. */
const ON_HARDWARE: Case[] = [
  { sizes: MIDDLE, noise: NOISE },
  { sizes: { ...PAPER_SIZES, states: 900 }, noise: NOISE },
  { sizes: { states: 1000, inputs: 100, horizon: 100 }, noise: NOISE },
];

function measure({ sizes, noise, method }: Case, timesDevice: boolean): Promise<Row> {
  return withFolder(async (folder) => {
    await drawInto(folder, { sizes, noise });
    const compared = await runJob<typeof compare>('compare', {
      folder,
      options: { method: method ?? 'dual' },
      timesDevice,
    });
    return { problem: [nameOf(sizes), noise ? 'noisy' : 'exact', ...(method ? [method] : [])].join(', '), ...compared };
  });
}

function faultsOf({ problem, cpu, webgpu, gap }: Row): string[] {
  return [
    ...[cpu, webgpu].flatMap(({ status }) => (status === 'solved' ? [] : [`${problem} ended as \`${status}\`.`])),
    ...faultAbove(2 * PROMISED_ERROR, gap, `${problem}: the gap between the plans`, scientific),
  ];
}

export async function webgpu({ full, machine }: Settings): Promise<Findings> {
  if (!machine.gpu) return { tables: [], faults: [], notes: adapterNotes(machine) };
  const hardware = !machine.gpu.software;
  const rows: Row[] = [];
  for (const each of [...SMALL, ...(full ? FULL : []), ...(full && hardware ? ON_HARDWARE : [])]) {
    rows.push(await measure(each, hardware));
  }
  const share = ({ cpu, webgpu }: Row): number => webgpu.hostSeconds / cpu.hostSeconds;
  return {
    tables: [
      table('Both back ends on the same data', rows, {
        'n, m, L, data': (row) => row.problem,
        CPU: (row) => duration(row.cpu.seconds),
        ...(hardware && {
          WebGPU: (row) => duration(row.webgpu.seconds),
          gain: (row) => times(row.cpu.seconds / row.webgpu.seconds),
        }),
        "host's share": (row) => percent(share(row)),
        'bound on the gain': (row) => times(1 / share(row)),
        'iterations, CPU': (row) => count(row.cpu.iterations),
        'iterations, WebGPU': (row) => count(row.webgpu.iterations),
        'dispatches an iteration': (row) => count(Math.round(row.webgpu.dispatches / row.webgpu.iterations)),
        waits: (row) => count(row.webgpu.waits),
        'gap between plans': (row) => scientific(row.gap),
      }),
    ],
    faults: rows.flatMap(faultsOf),
    notes: [
      ...adapterNotes(machine),
      ...rows.flatMap((row) => row.webgpu.warnings.map((code) => `${row.problem} on WebGPU warned: \`${code}\`.`)),
    ],
  };
}
