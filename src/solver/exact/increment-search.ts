import type { Shape } from '../../problem/channels.js';
import { SampleMap } from '../newton/samples.js';
import type { WitnessSearch } from './exact-solver.js';

/** For `offsetFree`: a witness for the increments, and after it the first stage, from which they add up to the plan. */
export function searchByIncrements(inner: WitnessSearch, shape: Shape): WitnessSearch {
  const { depth, width, recorded } = shape;
  const [map, size] = [new SampleMap(shape), recorded + 1];
  return {
    columns: inner.columns + recorded,
    async correction(residual, reduction, monitor): Promise<Float64Array> {
      const increments = new Float64Array((depth - 1) * recorded).map((_, i) => {
        const row = Math.floor(i / recorded) * width + (i % recorded);
        return residual[row + width] - residual[row];
      });
      const z = new Float64Array(inner.columns + recorded);
      z.set(await inner.correction(increments, reduction, monitor));
      z.set(residual.subarray(0, recorded), inner.columns);
      return z;
    },
    async image(z, demand): Promise<Float64Array> {
      const increments = await inner.image(z.subarray(0, inner.columns), demand);
      const samples = new Float64Array(depth * size);
      samples.set(z.subarray(inner.columns));
      for (let k = 1; k < depth; k++) {
        for (let c = 0; c < recorded; c++)
          samples[k * size + c] = samples[(k - 1) * size + c] + increments[(k - 1) * recorded + c];
      }
      return map.toTrajectory(samples);
    },
    expand: (z) => inner.expand(z.subarray(0, inner.columns)),
  };
}
