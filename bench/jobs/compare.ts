// One problem on both back ends, in one process. The folder's plan.npy is left as WebGPU's.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Options, type Result, solve } from 'webdeepc';
import { loadProblem } from 'webdeepc/io';
import { watchAbsence } from '../../playground/worker/host-time.js';
import { openWatchedDevice } from '../support/device.js';
import { writePlan } from '../support/npy.js';
import { relativeError } from '../support/statistics.js';

interface Side {
  status: Result['status'];
  warnings: string[];
  iterations: number;
  /** By the wall clock, with all threads. */
  seconds: number;
  /** With one thread, and without the time spent on the device. Absent after a single solve. */
  hostSeconds?: number;
}

export interface Compared {
  cpu: Side;
  webgpu: Side & { dispatches: number; waits: number };
  /** Between the plans, in relative norm. */
  gap: number;
}

interface CompareRequest {
  folder: string;
  options: Options;
  /** Whether the device's time is worth a solve of its own, which a software adapter's is not. */
  timesDevice: boolean;
  /** One solve on each, compiling included. Otherwise a first one is not counted, and one more has a single thread. */
  once?: boolean;
}

const THREAD_TIME = '/proc/thread-self/schedstat';

/** A software adapter competes for the cores, so the thread's own time is the fairer clock where there is one. */
const clock = existsSync(THREAD_TIME)
  ? (): number => Number(readFileSync(THREAD_TIME, 'utf8').split(' ')[0]) / 1e9
  : (): number => performance.now() / 1000;

export default async function compare({ folder, options, timesDevice, once }: CompareRequest): Promise<Compared> {
  const problem = await loadProblem(join(folder, 'problem.json'));
  const { device, counts } = await openWatchedDevice();
  const absence = watchAbsence(device, clock);

  async function measure(place: Options): Promise<Compared['webgpu'] & { plan: number[] }> {
    const run = (threads?: number): Promise<Result> => solve(problem, { ...options, ...place, threads });
    if (!once) await run(1);
    const before = { ...absence, ...counts, time: clock() };
    const watched = await run(once ? undefined : 1);
    const hostSeconds = once ? undefined : clock() - before.time - (absence.seconds - before.seconds);
    const used = { dispatches: counts.dispatches - before.dispatches, waits: absence.waits - before.waits };
    const result = once || (place.device && !timesDevice) ? watched : await run();
    const { status, warnings, info } = result;
    return {
      ...used,
      status,
      warnings: warnings.map(({ code }) => code),
      iterations: info.iterations,
      seconds: info.setupSeconds + info.solveSeconds,
      hostSeconds,
      plan: writePlan(folder, result),
    };
  }

  const { plan: reference, ...cpu } = await measure({ backend: 'cpu' });
  const { plan, ...webgpu } = await measure({ backend: 'webgpu', device });
  device.destroy();
  return { cpu, webgpu, gap: relativeError(plan, reference) };
}
