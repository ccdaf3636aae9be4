import { showNumber } from '../../src/report/numbers.js';
import type { Comparison, Platform, Size, Timing } from '../worker/benchmark.js';
import { byId, create, note, setStatus, showError, type Tone } from './dom.js';
import { pauseLoop } from './loop.js';
import { SolverWorker } from './solver-worker.js';

const SIZES: Size[] = [
  { states: 20, inputs: 4, horizon: 10 },
  { states: 100, inputs: 50, horizon: 50 },
  { states: 300, inputs: 50, horizon: 50 },
  { states: 500, inputs: 50, horizon: 50 },
];
const COLUMNS = ['Back end', 'Status', 'Iterations', 'Set-up (s)', 'Solve (s)', 'Total (s)', 'First run (s)'];
/** Each plan is within 1e-6 of the optimum. */
const AGREEMENT = 2e-6;
const SOFTWARE = 'WebGPU runs on a software adapter here, so its times say nothing of a GPU.';

const status = byId('benchmark-status');
const sizeChoice = byId<HTMLSelectElement>('benchmark-size');
const [run, stop, copy] = ['run', 'stop', 'copy'].map((name) => byId<HTMLButtonElement>(`benchmark-${name}`));
const worker = new SolverWorker((text) => setStatus(status, text));

function describeSize({ states, inputs, horizon }: Size): string {
  return `${states} states, ${inputs} inputs, horizon ${horizon}`;
}

function describeThreads({ isolated, cores }: Platform): string {
  return isolated ? `up to ${cores} threads` : 'one thread, as the page is not cross-origin isolated';
}

function showPlatform(platform: Platform): void {
  const { gpu } = platform;
  const cpu = `the CPU (${describeThreads(platform)})`;
  const line = byId('platform');
  if (!gpu) {
    const hint = isSecureContext ? '' : ' WebGPU needs an https or localhost address.';
    setStatus(line, `WebGPU is not available in this browser, so everything runs on ${cpu}.${hint}`, 'warning');
  } else if (gpu.software) {
    setStatus(line, `WebGPU has only a software adapter here: ${gpu.adapter}. Plans use ${cpu}.`, 'warning');
  } else setStatus(line, `Large problems use WebGPU on ${gpu.adapter}, and small ones ${cpu}.`, 'good');
}

function cellsOf({ status, info, firstSeconds }: Timing): string[] {
  const times = [info.setupSeconds, info.solveSeconds, info.setupSeconds + info.solveSeconds, firstSeconds];
  const backend = info.backend === 'cpu' ? 'CPU' : `WebGPU: ${info.adapter}`;
  return [backend, status, `${info.iterations}`, ...times.map((time) => showNumber(time, 3))];
}

function remarksOn({ timings, difference }: Comparison, { gpu }: Platform): [text: string, tone: Tone][] {
  if (difference === undefined) return [['WebGPU is not available, so only the CPU was timed.', 'warning']];
  const agree = difference <= AGREEMENT && timings.every(({ status }) => status === 'solved');
  const amount = `their relative difference is ${showNumber(difference, 2)}`;
  const verdict: [string, Tone] = agree
    ? [`The two plans agree: ${amount}.`, 'good']
    : [`The two back ends did not reach the same solution: ${amount}.`, 'bad'];
  const [cpu, device] = timings.map(({ info }) => info.setupSeconds + info.solveSeconds);
  const share = timings[1].hostSeconds / cpu;
  const bound =
    `With WebGPU the host still works for ${Math.round(100 * share)}% of the CPU's time, ` +
    `so no GPU could make this solve more than ${showNumber(1 / share, 2)} times as fast.`;
  const gain = `End to end, WebGPU is ${showNumber(cpu / device, 2)} times as fast as the CPU.`;
  return [
    verdict,
    [bound, share < 1 ? 'good' : 'warning'],
    gpu?.software ? [SOFTWARE, 'warning'] : [gain, device < cpu ? 'good' : 'warning'],
  ];
}

async function copyText(text: string): Promise<void> {
  try {
    await navigator.clipboard.writeText(text);
    setStatus(status, 'Copied, as a Markdown table.');
  } catch {
    status.replaceChildren(
      'The browser refused the clipboard. Copy the figures from here:',
      create('textarea', { value: text, readOnly: true, rows: 10 }),
    );
  }
}

function showComparison(comparison: Comparison, size: Size, platform: Platform): void {
  const rows = comparison.timings.map(cellsOf);
  const remarks = remarksOn(comparison, platform);
  const row = (tag: 'th' | 'td', cells: string[]): HTMLElement =>
    create(
      'tr',
      {},
      cells.map((cell) => create(tag, {}, [cell])),
    );
  const table = create('table', {}, [row('th', COLUMNS), ...rows.map((cells) => row('td', cells))]);
  byId('benchmark-result').replaceChildren(table, ...remarks.map(([text, tone]) => note(text, tone)));
  const text = [
    `webdeepc: ${describeSize(size)}; CPU with ${describeThreads(platform)}; ${navigator.userAgent}`,
    [COLUMNS, COLUMNS.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n'),
    ...remarks.map(([remark]) => remark),
  ].join('\n\n');
  copy.onclick = (): Promise<void> => copyText(text);
  copy.hidden = false;
}

async function runBenchmark(platform: Platform): Promise<void> {
  const size = SIZES[sizeChoice.selectedIndex];
  pauseLoop(true);
  [run.disabled, sizeChoice.disabled, stop.hidden, copy.hidden] = [true, true, false, true];
  byId('benchmark-result').replaceChildren();
  setStatus(status, 'Drawing the plant');
  try {
    showComparison(await worker.call('benchmark', size, platform.gpu !== undefined), size, platform);
    setStatus(status, `${describeSize(size)}:`);
  } catch (error) {
    if (stop.disabled) setStatus(status, 'Stopped.');
    else showError(status, error);
  }
  [run.disabled, sizeChoice.disabled, stop.hidden, stop.disabled] = [false, false, true, false];
}

export async function setUpBenchmark(): Promise<void> {
  const platform = await worker.call('describePlatform');
  showPlatform(platform);
  sizeChoice.append(...SIZES.map((size) => create('option', {}, [describeSize(size)])));
  // A software adapter is slow at the larger sizes.
  sizeChoice.selectedIndex = platform.gpu?.software ? 0 : 1;
  run.onclick = (): Promise<void> => runBenchmark(platform);
  run.disabled = false;
  stop.onclick = (): Promise<void> => {
    stop.disabled = true;
    return worker.call('stop');
  };
}
