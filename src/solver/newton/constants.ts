// The columns C that `offsetFree` adds to H. Their weights follow those of the data's columns in z.
import { type Dense, type Host, rowOf } from '../../backend/host.js';
import type { BlockLayout } from '../../backend/spectra.js';
import { range } from '../../linalg/dense.js';
import type { LinearMap, Product } from '../../linalg/linear-map.js';
import type { Products } from './products.js';

/** [H C], where `stage` is one stage of C. */
export function withConstants(host: Host, products: Products, layout: BlockLayout, stage: Dense): Products {
  const { columns, depth, channels } = layout;
  const onStage = host.vector(channels);
  const stagesOf = (data: Float64Array): Float64Array[] =>
    range(depth).map((k) => rowOf({ data, rows: depth, columns: channels, stride: channels }, k));
  return {
    async apply(z, output, demand): Promise<number> {
      const error = await products.apply(z.subarray(0, columns), output, demand);
      host.multiplyVector(onStage, stage, z.subarray(columns));
      for (const part of stagesOf(output)) host.addScaled(part, 1, onStage);
      return error;
    },
    async applyTranspose(v, output, demand): Promise<number> {
      const error = await products.applyTranspose(v, output.subarray(0, columns), demand);
      onStage.fill(0);
      for (const part of stagesOf(v)) host.addScaled(onStage, 1, part);
      host.multiplyVector(output.subarray(columns), stage, onStage, { transpose: true });
      return error;
    },
  };
}

/** Adds CC' times the input to the output. */
export function gramOfConstants(host: Host, stage: Dense, depth: number): LinearMap {
  const width = stage.rows;
  const transposed = host.matrix(stage.columns, width);
  host.transpose(transposed, stage);
  return [
    ...range(depth).map(
      (k): Product => ({ from: 'input', to: 'first', matrix: transposed, inputOffset: k * width, accumulate: k > 0 }),
    ),
    { from: 'first', to: 'output', matrix: stage, count: depth, inputStride: 0, outputStride: width, accumulate: true },
  ];
}
