// When `auto` takes a device. docs/webgpu.md states the rule in words.

import type { Checkpoint } from '../backend/backend.js';
import type { Host } from '../backend/host.js';
import { type Speeds, secondsFor } from '../backend/speeds.js';
import type { DeviceHandle } from '../backend/webgpu/index.js';
import {
  COMPILING_SECONDS,
  CONTROLLER_STEPS,
  DEVICE_MARGIN,
  LEAST_STAKES,
  NEGLIGIBLE_COST,
  USUAL_CORE,
} from '../tuning.js';
import type { Options } from '../types.js';
import { allowsDevice, findDevice, fitsMemory, preciseRepays, type Source } from './backends.js';
import { estimateCosts, estimateMemory, type Workload } from './costs.js';
import { countWork, type Shares } from './device-costs.js';
import { iterates } from './formulations.js';
import { type Circumstances, chooseRoutes, type Route, UNEXAMINED } from './routes.js';

type Findings = Omit<Circumstances, 'onDevice'>;

/** Which work a device takes. */
export type DeviceShare = 'none' | 'solves' | 'solves and products';

/** The share that is fastest at these speeds. */
export type Judge = (host: Partial<Speeds>, device: Partial<Speeds>) => DeviceShare;

/**
 * A witness needs only its image checked. The primal method and proximal steps, which `offsetFree` takes on its
 * constants, need more digits than a device's products have.
 */
export function productsToCheck({ problem }: Workload, route: Route, findings: Findings): Source['checked'] {
  if (route.method === 'primal') return undefined;
  if (route.onRecursion) return 'forward';
  return findings.wellRegularised && !problem.offsetFree ? 'both' : undefined;
}

/**
 * What `auto` does about a device, or how it will judge one that is worth timing. The route is chosen first, as if there
 * were no device, which can only take over its iterations on the data.
 */
export function considerDevice(
  workload: Workload,
  options: Options,
  findings: Findings,
  threads: number,
): 'leave' | 'take' | Judge {
  if (!allowsDevice(options) || !iterates(workload.problem)) return 'leave';
  const origin = options.device ? 'lent' : 'opened';
  if (origin === 'lent' && isNegligible(workload, findings)) return 'take';
  const [route] = chooseRoutes(workload, options, { ...findings, onDevice: false });
  if (route.name !== 'hankel' || (route.preconditioner === 'gram' && route.method === 'dual')) return 'leave';

  const work = countWork(workload, route);
  const total = ({ solves, products }: Shares, speeds: Partial<Speeds>): number =>
    secondsFor(solves, speeds) + secondsFor(products, speeds);
  const usual = {
    multiplyAdd: USUAL_CORE.multiplyAdd / threads,
    byte: USUAL_CORE.byte / Math.min(threads, USUAL_CORE.sharingMemory),
  };
  if (total(work.host, usual) < LEAST_STAKES[origin]) return origin === 'lent' ? 'take' : 'leave';

  const mayBePrecise = productsToCheck(workload, route, findings) !== undefined && preciseRepays(workload.layout);
  return (host, device) => {
    const onHost = secondsFor(work.host.products, host);
    const precise = mayBePrecise ? secondsFor(work.device.products, device) : Number.POSITIVE_INFINITY;
    const seconds = COMPILING_SECONDS[origin] + secondsFor(work.device.solves, device) + Math.min(onHost, precise);
    if (!(DEVICE_MARGIN * seconds < total(work.host, host))) return 'none';
    return precise < onHost ? 'solves and products' : 'solves';
  };
}

/** A nearly square H may or may not take more iterations, so they are left out. */
function isNegligible(workload: Workload, { exactness }: Findings): boolean {
  const layout = { ...workload.layout, columns: Infinity };
  const cost = estimateCosts({ ...workload, layout }, exactness !== 'none').autoregressive;
  return cost / (workload.use === 'once' ? 1 : CONTROLLER_STEPS) <= NEGLIGIBLE_COST;
}

export async function timeAndJudge(
  judge: Judge,
  host: Host,
  device: DeviceHandle,
  checkpoint: Checkpoint,
): Promise<DeviceShare> {
  // It runs on the host's own cores, and far more slowly.
  if (device.software) return 'none';
  const { timeDevice, timeHost } = await import('../backend/webgpu/index.js');
  const hostSpeeds = await timeHost(host, checkpoint);
  return judge(hostSpeeds, await timeDevice(device, (speeds) => judge(hostSpeeds, speeds) !== 'none', checkpoint));
}

/** A device that is needed whatever the data holds: one that was demanded, or one without which memory would not do. */
export async function necessaryDevice(workload: Workload, options: Options): Promise<DeviceHandle | undefined> {
  if (!allowsDevice(options)) return undefined;
  const fits = (onDevice: boolean): boolean => {
    const [route] = chooseRoutes(workload, options, { ...UNEXAMINED, onDevice });
    return fitsMemory(estimateMemory(workload, route, options.paper?.history));
  };
  return options.backend === 'webgpu' || (!fits(false) && fits(true)) ? findDevice(options) : undefined;
}
