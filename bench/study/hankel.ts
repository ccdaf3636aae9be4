// Two ways to multiply by the block Hankel matrix H of a record, both in float64 on the library's kernels.
import { copyMatrix, type Dense, type ExactHankel, type Host, submatrix } from '../../src/backend/host.js';
import { layOutBlocks, type Signals } from '../../src/backend/spectra.js';
import { asDense, type PaperProblem } from '../../src/plants/paper.js';

export type Products = Pick<ExactHankel, 'apply' | 'applyTranspose'>;

/** A row [x u] a sample. */
export function recordOf(host: Host, { problem: { data } }: PaperProblem): Dense {
  const [x, u] = [asDense(data.x), asDense(data.u)];
  const record = host.matrix(x.rows, x.columns + u.columns);
  copyMatrix(record, x);
  copyMatrix(submatrix(record, 0, x.columns, u.rows, u.columns), u);
  return record;
}

export function fftProducts(
  host: Host,
  { data, rows, columns }: Dense,
  depth: number,
  transform: 'blocks' | 'whole' = 'blocks',
): Promise<Products> {
  const signals: Signals = {
    channels: columns,
    lengths: [rows],
    read: (_experiment, start, count, out) => out.set(data.subarray(start * columns, (start + count) * columns)),
  };
  return host.hankel(signals, layOutBlocks(signals, depth, transform), () => undefined);
}

/** H' is the record itself, read as overlapping rows. */
export function directProducts(host: Host, { data, rows, columns }: Dense, depth: number): Products {
  const transposed = { data, rows: rows - depth + 1, columns: depth * columns, stride: columns };
  return {
    apply: (z, output) => host.multiplyVector(output, transposed, z, { transpose: true }),
    applyTranspose: (v, output) => host.multiplyVector(output, transposed, v),
  };
}
