// The products between two linear solves, on which acceptance rests.
import type { Checkpoint, PreciseHankel } from '../../backend/backend.js';
import type { ExactHankel } from '../../backend/host.js';
import type { ErrorEstimate } from '../../data/probes.js';
import type { Derived } from '../../data/recording.js';

/** What a product is needed for. */
export interface Demand {
  /** Whether an error of this norm would do no harm. The product is in its place by then. */
  allows(error: number): boolean;
  readonly checkpoint: Checkpoint;
}

type Direction = keyof PreciseHankel;

/** Both vectors are the host's. */
export type Products = Record<Direction, (input: Float64Array, output: Float64Array, demand: Demand) => Promise<void>>;

/** A device's products, and the host's estimates of their errors. */
export interface DeviceProducts {
  readonly precise: PreciseHankel;
  readonly errors: Record<Direction, ErrorEstimate | undefined>;
}

/** A device's product stands only if the host finds its error allowed. Otherwise the host makes its own. */
export function checkedProducts(hankel: Derived<ExactHankel>, device: DeviceProducts | undefined): Products {
  const product =
    (direction: Direction): Products[Direction] =>
    async (input, output, { allows, checkpoint }) => {
      if (device) {
        await device.precise[direction](input, output);
        if (allows(device.errors[direction]?.(input, output) ?? Infinity)) return;
      }
      (await hankel(checkpoint))[direction](input, output);
    };
  return { apply: product('apply'), applyTranspose: product('applyTranspose') };
}
