// Whole solves on a borrowed device with WebGPU's default limits, beside the CPU back end.
import type { Compared, default as compare } from '../jobs/compare.js';
import { adapterNotes } from '../support/machine.js';
import {
  checkFaults,
  checkPlan,
  drawInto,
  LARGEST_SIZES,
  NOISY,
  NOISY_AND_BOUNDED,
  nameOf,
  PAPER_SIZES,
  type PlanCheck,
  PROMISED_ERROR,
  type Sizes,
  withFolder,
} from '../support/problems.js';
import { runJob } from '../support/processes.js';
import { NO_PYTHON, type Python } from '../support/python.js';
import {
  count,
  duration,
  type Findings,
  faultAbove,
  ifAny,
  percent,
  type Settings,
  scientific,
  table,
  times,
} from '../support/report.js';

type Row = Compared & { problem: string; check?: PlanCheck };

interface Case {
  sizes: Sizes;
  noise?: number;
  inputShare?: number;
  method?: 'primal';
  /** For a problem that takes minutes. */
  once?: boolean;
}

const MIDDLE = { ...PAPER_SIZES, states: 300 };
const SMALL: Case[] = [{ sizes: PAPER_SIZES }, { sizes: PAPER_SIZES, ...NOISY }];
const FULL: Case[] = [
  { sizes: PAPER_SIZES, method: 'primal' },
  { sizes: MIDDLE },
  { sizes: PAPER_SIZES, ...NOISY_AND_BOUNDED },
];
/** A software adapter would take many minutes. */
const ON_HARDWARE: Case[] = [
  { sizes: MIDDLE, ...NOISY },
  { sizes: MIDDLE, ...NOISY_AND_BOUNDED },
  { sizes: LARGEST_SIZES, ...NOISY },
  { sizes: LARGEST_SIZES, ...NOISY_AND_BOUNDED, once: true },
];

function measure(
  { sizes, noise, inputShare, method, once }: Case,
  timesDevice: boolean,
  python?: Python,
): Promise<Row> {
  return withFolder(async (folder) => {
    await drawInto(folder, { sizes, noise, inputShare });
    const options = { method: method ?? 'dual' } as const;
    const compared = await runJob<typeof compare>('compare', { folder, options, timesDevice, once });
    const problem = [nameOf(sizes), noise ? 'noisy' : 'exact', inputShare && 'bounded', method]
      .filter(Boolean)
      .join(', ');
    return { problem, ...compared, check: noise && python ? await checkPlan(python, folder) : undefined };
  });
}

function faultsOf({ problem, cpu, webgpu, gap, check }: Row): string[] {
  return [
    ...[cpu, webgpu].flatMap(({ status }) => (status === 'solved' ? [] : [`${problem} ended as \`${status}\`.`])),
    ...faultAbove(2 * PROMISED_ERROR, gap, `${problem}: the gap between the plans`, scientific),
    ...(check ? checkFaults(problem, check) : []),
  ];
}

export async function webgpu({ full, machine }: Settings): Promise<Findings> {
  if (!machine.gpu) return { tables: [], faults: [], notes: adapterNotes(machine) };
  const hardware = !machine.gpu.software;
  const rows: Row[] = [];
  for (const each of [...SMALL, ...(full ? FULL : []), ...(full && hardware ? ON_HARDWARE : [])]) {
    rows.push(await measure(each, hardware, machine.python));
  }
  const share = ({ cpu, webgpu }: Row): number | undefined =>
    webgpu.hostSeconds && cpu.hostSeconds && webgpu.hostSeconds / cpu.hostSeconds;
  return {
    tables: [
      table('Both back ends on the same data', rows, {
        'n, m, L, data': (row) => row.problem,
        CPU: (row) => duration(row.cpu.seconds),
        ...(hardware && {
          WebGPU: (row) => duration(row.webgpu.seconds),
          gain: (row) => times(row.cpu.seconds / row.webgpu.seconds),
        }),
        "host's share": (row) => ifAny(share(row), percent),
        'bound on the gain': (row) => ifAny(share(row), (part) => times(1 / part)),
        'iterations, CPU': (row) => count(row.cpu.iterations),
        'iterations, WebGPU': (row) => count(row.webgpu.iterations),
        'dispatches an iteration': (row) => count(Math.round(row.webgpu.dispatches / row.webgpu.iterations)),
        waits: (row) => count(row.webgpu.waits),
        'gap between plans': (row) => scientific(row.gap),
        error: (row) => ifAny(row.check?.error, scientific),
      }),
    ],
    faults: rows.flatMap(faultsOf),
    notes: [
      ...adapterNotes(machine),
      ...(machine.python ? [] : [NO_PYTHON]),
      ...rows.flatMap((row) => row.webgpu.warnings.map((code) => `${row.problem} on WebGPU warned: \`${code}\`.`)),
    ],
  };
}
