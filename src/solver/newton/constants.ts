// The columns C that `offsetFree` adds to H. Their weights follow those of the data's columns in z.
import { type Dense, type ExactHankel, type Host, rowOf } from '../../backend/host.js';
import { range } from '../../linalg/dense.js';
import type { LinearMap, Product } from '../../linalg/linear-map.js';

/** [H C] on the host, where `stage` is one stage of C. */
export function withConstants(
  host: Host,
  hankel: ExactHankel,
  stage: Dense,
): Pick<ExactHankel, 'apply' | 'applyTranspose'> {
  const { columns, depth, channels } = hankel.spectra.layout;
  const onStage = host.vector(channels);
  const stagesOf = (data: Float64Array): Float64Array[] =>
    range(depth).map((k) => rowOf({ data, rows: depth, columns: channels, stride: channels }, k));
  return {
    apply(z, output): void {
      hankel.apply(z.subarray(0, columns), output);
      host.multiplyVector(onStage, stage, z.subarray(columns));
      for (const part of stagesOf(output)) host.addScaled(part, 1, onStage);
    },
    applyTranspose(v, output): void {
      hankel.applyTranspose(v, output.subarray(0, columns));
      onStage.fill(0);
      for (const part of stagesOf(v)) host.addScaled(onStage, 1, part);
      host.multiplyVector(output.subarray(columns), stage, onStage, { transpose: true });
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
