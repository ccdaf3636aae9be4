// The Riccati recursion in a device's float32. Its gains only shape the steps, whose gradients the host takes in float64.
import type { DeviceMatrix, MatrixAlgebra } from '../../backend/algebra.js';
import type { Backend, Checkpoint } from '../../backend/backend.js';
import { type Dense, type Host, sameValues } from '../../backend/host.js';
import { withScratch } from '../../linalg/dense.js';
import type { Program } from '../../problem/program.js';
import { CHUNKS, NEGLIGIBLE_COST, USUAL_COUNTS } from '../../tuning.js';
import { addStageCost, factoriseOn, type RiccatiFactor, riccatiCost, type Workplace } from './riccati.js';

/** For weights with no stiffness after the first window. Nothing where it would not repay, or a pivot is lost. */
export async function factoriseOnDevice(
  host: Host,
  backend: Backend,
  transition: Dense,
  program: Program,
  added: Float64Array,
  checkpoint: Checkpoint,
): Promise<RiccatiFactor | undefined> {
  const { stages, scaling } = program;
  const { width, recorded, channels } = scaling;
  const algebra = backend.offload?.algebra;
  const stagesALook = USUAL_COUNTS.settlingStages / 2;
  // The recursion may well have settled by the first look.
  const repays = riccatiCost(scaling) * Math.min(1, stagesALook / scaling.depth) > NEGLIGIBLE_COST;
  // A larger Hessian would not fit every device's buffers.
  if (!algebra || !repays || transition.rows + transition.columns > 2 * CHUNKS.rows) return undefined;
  const samples = channels.some(({ sources }) => sources.some(({ lag }) => lag > 0)) ? 2 : 1;
  const side = samples * (recorded + 1);
  const made: DeviceMatrix[] = [];
  const temporary: MatrixAlgebra<DeviceMatrix> = {
    matrix: (rows, columns) => made[made.push(algebra.matrix(rows, columns)) - 1],
    part: algebra.part.bind(algebra),
    transfer: algebra.transfer.bind(algebra),
    multiply: algebra.multiply.bind(algebra),
    invertFactor: algebra.invertFactor.bind(algebra),
  };
  const [onDevice, stageCost] = [temporary.matrix(transition.rows, transition.columns), temporary.matrix(side, side)];
  const failed = new Float64Array(1);
  let loaded = -1;
  algebra.load(onDevice, transition);

  return withScratch(host, (scratch) => {
    const staged = scratch.matrix(side, side);
    const workplace: Workplace<DeviceMatrix> = {
      algebra: temporary,
      lasting: temporary,
      transition: onDevice,
      stagesALook,
      addStageCost(hessian, k): void {
        const own = added.subarray(k * width, (k + 1) * width);
        if (stages[k] !== stages[loaded] || !sameValues(own, added.subarray(loaded * width))) {
          staged.data.fill(0);
          addStageCost(staged, program, added, k, (k + 1 - samples) * (recorded + 1));
          algebra.load(stageCost, staged);
          loaded = k;
        }
        const corner = algebra.part(hessian, hessian.rows - side, hessian.rows - side, side, side);
        algebra.transfer(corner, stageCost, { accumulate: true });
      },
      async fetch({ vector, rows, columns }): Promise<Dense | undefined> {
        const copy = host.matrix(rows, columns);
        await algebra.submit(checkpoint);
        await backend.read([algebra.failed, vector], [failed, copy.data]);
        return failed[0] === 0 && Number.isFinite(host.largest(copy.data)) ? copy : undefined;
      },
    };
    return factoriseOn(workplace, host, program, { added, maySettle: true, basis: undefined }, checkpoint);
  }).finally(() => {
    backend.write(algebra.failed, new Float64Array(1));
    for (const matrix of made) algebra.free(matrix);
  });
}
