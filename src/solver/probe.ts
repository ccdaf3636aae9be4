// The error estimates are the sizes of proximal steps, and a direction that the cost barely curves along takes tiny
// steps however wrong it is. So an arbitrary trajectory is followed through such steps, to see that it dies away.
import type { Checkpoint } from '../backend/backend.js';
import type { Host } from '../backend/host.js';
import { withScratch } from '../linalg/dense.js';
import type { Program } from '../problem/program.js';
import { Random } from '../random.js';
import type { IterativeParts } from './iterative.js';
import type { NewtonSystem } from './newton-system.js';
import type { Regularisation } from './regularisation.js';

export interface Probed {
  readonly regularisation: Regularisation;
  /** By how much a step may understate the distance to go. Infinite where some direction never gets there. */
  readonly understatement: number;
}

const DEAD = { fitted: 2e-6, exact: 1e-8 };
/** The model's own error can leave this much that no step removes, in a direction that the data has less of than `GHOST_GAIN`. */
const LARGEST_GHOST = 1e-3;
const GHOST_GAIN = 1e-7;
const STEPS = { quick: 3, patient: 40 };
const FULLY_SETTLED = 1e-10;

/** The largest entry that the cost sees, however small its weight. */
function weightedSize({ stages, scaling }: Program, trajectory: Float64Array): number {
  let largest = 0;
  for (let k = 0; k < stages.length; k++) {
    const { diagonal } = stages[k];
    for (let c = 0; c < scaling.width; c++) {
      if (diagonal[c] > 0) largest = Math.max(largest, Math.abs(trajectory[k * scaling.width + c]));
    }
  }
  return largest;
}

/** The steps that the probe takes to die, which bound 1 / (1 - rate) with room to spare. */
async function stepsToDie(
  host: Host,
  { hankel, model, program }: IterativeParts,
  system: NewtonSystem,
  regularisation: Regularisation,
  most: number,
  checkpoint: Checkpoint,
): Promise<number> {
  const { proximal, damping } = regularisation;
  const { rows, columns, rounding } = program.scaling;
  const [probe, held, step] = [host.vector(rows), host.vector(rows), host.vector(rows)];
  const z = host.vector(columns);
  const dead = Math.max(DEAD[model.order > 0 ? 'fitted' : 'exact'], 100 * rounding);
  const random = new Random(1);
  for (let j = 0; j < z.length; j++) z[j] = random.signed();
  hankel.apply(z, probe);
  await system.factoriseUnbounded(regularisation, checkpoint);
  for (let count = 0, before = Infinity; count < most; count++) {
    host.weigh(step, damping, probe, { scale: 1 / proximal });
    system.multiplyByNoise(step, held);
    host.setScaled(probe, 1 - program.l2 / proximal, probe);
    host.addScaled(probe, -1, held);
    system.multiplyByInverse(probe, step);
    system.multiplyByNoise(step, probe);
    host.addScaled(probe, 1, held);
    const size = weightedSize(program, probe);
    if (size <= dead) return Math.max(1, count);
    if (model.order > 0 && size <= LARGEST_GHOST && size > 0.9 * before) {
      hankel.applyTranspose(step, z);
      if (host.dot(z, z) <= GHOST_GAIN ** 2 * host.dot(step, step)) return count;
    }
    before = size;
    await checkpoint();
  }
  return Infinity;
}

/** Probes with no bound held. A probe that lingers may be the doing of reused blocks, so it is tried again without. */
export async function probe(
  parts: IterativeParts,
  system: NewtonSystem,
  regularisation: Regularisation,
  checkpoint: Checkpoint,
): Promise<Probed> {
  const { host, program } = parts;
  const unbiased = regularisation.proximal === program.l2 && host.largest(regularisation.damping) === 0;
  if (program.trackingWeight === 0 || unbiased) return { regularisation, understatement: 1 };
  const attempt = async (tried: Regularisation, most: number): Promise<Probed> => ({
    regularisation: tried,
    understatement: await withScratch(host, (scratch) => stepsToDie(scratch, parts, system, tried, most, checkpoint)),
  });
  const quick = await attempt(regularisation, STEPS.quick);
  return quick.understatement < Infinity
    ? quick
    : attempt({ ...regularisation, settled: FULLY_SETTLED }, STEPS.patient);
}
