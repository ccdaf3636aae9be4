// What a route on the data asks of the host alone and of a device, from sizes alone.
import { spectraLength } from '../backend/spectra.js';
import type { Work } from '../backend/speeds.js';
import { initialStages } from '../problem/channels.js';
import { chunkLength, chunksRepay } from '../solver/newton/chunks.js';
import {
  CONTROLLER_STEPS,
  DEVICE_COSTS,
  DEVICE_COUNTS,
  DISPATCHES,
  LONGEST_BATCH,
  MODEL_SAMPLES,
  PRECISE_WORK,
  USUAL_COUNTS,
} from '../tuning.js';
import type { Workload } from './costs.js';
import { hasLimits } from './formulations.js';
import type { Route } from './routes.js';

/** Work that both would do alike is left out. */
export interface Shares {
  /** The fit's sums, the factorisations and the iterations. */
  readonly solves: Work;
  /** The products between two linear solves, with what they need of the record. */
  readonly products: Work;
}

/** On exact data the limits are met on the recursion, and only z is left to find. */
function isBounded({ problem }: Workload, { onRecursion }: Route): boolean {
  return !onRecursion && hasLimits(problem, problem.goal);
}

/** Stages that a factorisation goes through before it settles. */
function distinctStages(workload: Workload, route: Route): number {
  const { depth, past } = workload.shape;
  return isBounded(workload, route) ? depth : Math.min(depth, USUAL_COUNTS.settlingStages + 2 * past);
}

/** `route` is the one that the host would take alone. */
export function countWork(workload: Workload, route: Route): Record<'host' | 'device', Shares> {
  const { shape, layout, use } = workload;
  const { width, depth, rows } = shape;
  const [bounded, dual] = [isBounded(workload, route), route.method === 'dual'];
  const solves = use === 'once' ? 1 : CONTROLLER_STEPS;
  const factorisations = bounded ? solves * USUAL_COUNTS.factorisations : 1;
  const dualIterations = bounded ? DEVICE_COUNTS.boundedIterations : USUAL_COUNTS.iterations;
  const iterations = solves * (dual ? dualIterations : DEVICE_COUNTS.primalIterations);
  const products = bounded ? 2 * factorisations : solves * DEVICE_COUNTS.products;

  const model = { order: initialStages(shape), width, stages: depth };
  const inChunks = dual && chunksRepay(model);
  const band = model.order * width;
  const length = inChunks ? chunkLength(model) : 1;
  const side = band + length * width;
  const stages = inChunks ? factorisations * distinctStages(workload, route) : 0;
  const factorising = stages * width * (band + width) ** 2;
  const lagSums = Math.min(layout.columns, MODEL_SAMPLES * (2 * band + width)) * (2 * band + width) * width;
  const [spectra, sweeps] = [spectraLength(layout), dual ? (2 * depth * side ** 2) / length : 0];
  const banded = dual ? 2 * rows * (band + width) : 0;
  return {
    host: {
      solves: {
        // The host keeps its factor in Cholesky's form, which saves a product with each pivot.
        multiplyAdd: lagSums + factorising - stages * band * width ** 2,
        byte: iterations * (route.place === 'float32' ? 4 : 8) * (2 * spectra + banded),
      },
      products: { multiplyAdd: DEVICE_COSTS.hostSpectra * spectra, byte: 8 * products * spectra },
    },
    device: {
      solves: {
        // A stage also extends its chunk's map.
        multiplyAdd: PRECISE_WORK * lagSums + factorising + 1.5 * stages * width * band * side,
        byte: 4 * iterations * (2 * spectra + sweeps),
        upload: spectra,
        dispatch:
          iterations * (DISPATCHES.iteration + (dual ? (2 * depth) / length : 0)) +
          stages * (DISPATCHES.stage + DISPATCHES.row * width),
        readBack: factorisations + products + iterations / LONGEST_BATCH,
      },
      // The record goes up in float64, which is as much again.
      products: { multiplyAdd: PRECISE_WORK * products * rows * layout.columns, upload: spectra, readBack: products },
    },
  };
}

/**
 * Bytes on the device, apart from the record that precise products keep there. The autoregression is taken at its least
 * order, since only one of few channels, whose factors are small, can have a higher one.
 */
export function estimateDeviceMemory(workload: Workload, route: Route, history = 2): number {
  const { shape, layout } = workload;
  const { width, depth, rows } = shape;
  const transforms = 3 * (layout.blocks.length + width) * layout.size;
  const vectors = (10 + 2 * history) * (route.method === 'primal' ? layout.columns : rows) + layout.columns;
  const model = { order: initialStages(shape), width, stages: depth };
  const band = model.order * width;
  const stages = distinctStages(workload, route);
  let factors = 2 * stages * width * (band + width);
  if (route.preconditioner === 'gram') factors = rows ** 2;
  else if (route.method === 'primal') factors = 2 * (band + width) ** 2;
  else if (chunksRepay(model)) {
    const length = chunkLength(model);
    const side = band + length * width;
    const filter = 4 * band ** 2 + 3 * width * band + 7 * width ** 2 + (2 * band + width) * side;
    factors = Math.ceil((stages - model.order) / length) * side ** 2 + filter;
  }
  return 4 * (spectraLength(layout) + transforms + vectors + factors);
}
