import type { Checkpoint } from '../../backend/backend.js';
import type { Host } from '../../backend/host.js';
import type { WindowRange } from '../../data/window-range.js';
import { initialStages } from '../../problem/channels.js';
import { rankThreshold } from '../../problem/precision.js';
import type { Scaling } from '../../problem/scaling.js';
import { LEAST_NOISE, PROXIMAL_SHARE } from '../../tuning.js';
import { DualSystem, type Operator } from '../newton/dual-system.js';
import type { WitnessSearch } from './exact-solver.js';

/** Looks for z on all rows of H, by the dual system on a back end: (HH' + D) a = w and z = H'a, with a small D. */
export async function openDualSearch(
  host: Host,
  scaling: Scaling,
  range: WindowRange,
  operator: Operator,
  checkpoint: Checkpoint,
): Promise<WitnessSearch> {
  const { rows, columns, width, channels, depth } = scaling;
  const { precision } = operator.backend;
  // The first window and the inputs settle the other rows, so a larger D on those biases nothing.
  const following = Math.max(PROXIMAL_SHARE[precision], rankThreshold(scaling.precision) ** 2);
  const least = LEAST_NOISE[range.basis ? precision : 'float64'];
  const system = new DualSystem(host, operator);
  await system.factorise((memory) => {
    const [window, planned] = [true, false].map((inWindow) => {
      const diagonal = memory.vector(width);
      diagonal.set(
        channels.map(({ role }, c) => (c < scaling.first.y || (inWindow && role !== 'derived') ? least : following)),
      );
      return { diagonal };
    });
    return Array.from({ length: depth }, (_, k) => (k < initialStages(scaling) ? window : planned));
  }, checkpoint);
  const { constants, products } = operator;
  const [onRows, onColumns] = [host.vector(rows), host.vector(columns + (constants?.columns ?? 0))];
  // A derived row of the first stage looks back to a sample that the plan does not have.
  const unknown = channels.flatMap(({ sources }, c) => (sources.some(({ lag }) => lag > 0) ? [c] : []));
  return {
    columns: onColumns.length,
    async correction(residual, reduction, monitor): Promise<Float64Array> {
      onRows.set(residual);
      for (const row of unknown) onRows[row] = 0;
      const { solution } = await system.solve(onRows, reduction, monitor);
      // Any z will do as a witness, and only its image needs checking.
      await products.applyTranspose(solution, onColumns, { allows: () => true, checkpoint: monitor.checkpoint });
      return onColumns;
    },
    async image(z, demand): Promise<Float64Array> {
      onColumns.set(z);
      await products.apply(onColumns, onRows, demand);
      return onRows;
    },
    expand: (z) => z.subarray(0, columns),
  };
}
