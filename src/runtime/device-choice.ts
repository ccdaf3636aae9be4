// When `auto` takes a device. docs/webgpu.md states the rule in words.

import { spectraLength } from '../backend/spectra.js';
import type { DeviceHandle } from '../backend/webgpu/index.js';
import { CONTROLLER_STEPS, DEVICE_COSTS, NEGLIGIBLE_COST, USUAL_COUNTS } from '../tuning.js';
import type { Options } from '../types.js';
import { allowsDevice, findDevice, fitsMemory } from './backends.js';
import { estimateCosts, estimateMemory, type Workload } from './costs.js';
import { hasLimits, iterates } from './formulations.js';
import { type Circumstances, chooseRoutes, UNEXAMINED } from './routes.js';

/** The route is chosen first, as if there were no device. A device can only take over its iterations on the data. */
export function deviceRepays(workload: Workload, options: Options, findings: Omit<Circumstances, 'onDevice'>): boolean {
  if (!allowsDevice(options) || !iterates(workload.problem)) return false;
  const [route] = chooseRoutes(workload, options, { ...findings, onDevice: false });
  const onData = route.name === 'hankel' && (route.preconditioner === 'autoregressive' || route.method === 'primal');
  const solves = workload.use === 'once' ? 1 : CONTROLLER_STEPS;
  // A nearly square H may or may not take more iterations, so a device has to repay without them.
  const layout = { ...workload.layout, columns: Infinity };
  const cost = estimateCosts({ ...workload, layout }, findings.exactness !== 'none').autoregressive;
  // A device that the caller lends needs no start, and is used wherever the time at stake is negligible too.
  if (options.device) return onData || cost / solves <= NEGLIGIBLE_COST;

  const { start, upload, iteration, speed } = DEVICE_COSTS;
  const iterations =
    solves *
    USUAL_COUNTS.iterations *
    (hasLimits(workload.problem, workload.problem.goal) ? USUAL_COUNTS.factorisations : 1);
  return onData && start + upload * spectraLength(layout) + iteration * iterations + cost / speed < cost;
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
