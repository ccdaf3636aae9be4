// The products between two linear solves, on which acceptance rests.
import type { Checkpoint, PreciseHankel } from '../../backend/backend.js';
import type { ExactHankel } from '../../backend/host.js';
import type { ErrorEstimate } from '../../data/probes.js';
import type { Derived } from '../../data/recording.js';
import { dotProduct } from '../../linalg/dense.js';

/** What a product is needed for. */
export interface Demand {
  /** Whether an error of this norm would do no harm. */
  allows(error: number): boolean;
  readonly checkpoint: Checkpoint;
}

type Direction = keyof PreciseHankel;

/** Both vectors are the host's. Each resolves to the norm of the error that a device has left, or to zero. */
export type Products = Record<
  Direction,
  (input: Float64Array, output: Float64Array, demand: Demand) => Promise<number>
>;

/** A device's products, and the host's estimates of their errors. */
export interface DeviceProducts {
  readonly precise: PreciseHankel;
  readonly errors: Record<Direction, ErrorEstimate | undefined>;
}

/** A device's product stands only if the host finds its error allowed. Otherwise the host makes its own. */
export function checkedProducts(hankel: Derived<ExactHankel>, device: DeviceProducts | undefined): Products {
  const product = (direction: Direction): Products[Direction] => {
    const estimate = device?.errors[direction];
    // That of the device's last product, over its input's norm. It spares the device those that would not stand.
    let relativeError = estimate ? 0 : Infinity;
    return async (input, output, { allows, checkpoint }) => {
      const norm = device ? Math.sqrt(dotProduct(input, input)) : 0;
      if (device && allows(relativeError * norm)) {
        await device.precise[direction](input, output);
        const error = estimate?.(input, output) ?? Infinity;
        if (norm > 0) relativeError = error / norm;
        if (allows(error)) return error;
      }
      (await hankel(checkpoint))[direction](input, output);
      return 0;
    };
  };
  return { apply: product('apply'), applyTranspose: product('applyTranspose') };
}
