import { layOutBlocks, type Signals } from '../../src/backend/spectra.js';
import { download, type Rig, upload } from '../support/backends.js';
import { noise, relativeError } from './plain.js';

export interface HankelShape {
  channels: number;
  depth: number;
  lengths: number[];
  transform?: 'blocks' | 'whole';
  /** Vectors in a block product. */
  count?: number;
}

export const noCheckpoint = () => undefined;

/** Random records, their spectra, and the two products with their Hankel matrix, entry by entry. */
export async function hankelCase(
  { host }: Rig,
  { channels, depth, lengths, transform, count = 1 }: HankelShape,
  draw = noise,
) {
  const records = lengths.map((length, i) => draw(length * channels, 10 + i));
  const signals: Signals = {
    channels,
    lengths,
    read: (experiment, start, count, out) =>
      out.set(records[experiment].subarray(start * channels, (start + count) * channels)),
  };
  const layout = layOutBlocks(signals, depth, transform);
  const exact = await host.hankel(signals, layout, noCheckpoint);

  const rows = channels * depth;
  const z = draw(count * layout.columns, 1);
  const v = draw(count * rows, 2);
  const product = new Float64Array(v.length);
  const transposed = new Float64Array(z.length);
  for (let k = 0, column = 0; k < count; k++) {
    for (const record of records) {
      for (let start = 0; start + rows <= record.length; start += channels, column++) {
        for (let row = 0; row < rows; row++) {
          product[k * rows + row] += record[start + row] * z[column];
          transposed[column] += record[start + row] * v[k * rows + row];
        }
      }
    }
  }
  return { exact, signals, layout, records, spectra: exact.spectra, z, v, product, transposed };
}

/** Runs both products on the back end, into outputs that start as NaN. `error` is the larger against the matrix. */
export async function runHankel(rig: Rig, shape: HankelShape) {
  const { backend } = rig;
  const { spectra, z, v, ...expected } = await hankelCase(rig, shape);
  const hankel = await backend.hankel(spectra, noCheckpoint);
  const [rows, columns] = [v, z].map(({ length }) => upload(backend, new Float64Array(length).fill(Number.NaN)));
  // Twice, since the second run meets what the first left in the work buffers.
  const [direct, adjoint] = shape.count
    ? [hankel.applyMany, hankel.applyTransposeMany]
    : [hankel.apply, hankel.applyTranspose];
  await backend.run(
    [direct(upload(backend, z), rows, shape.count), adjoint(upload(backend, v), columns, shape.count)],
    2,
  );
  const [product, transposed] = await download(backend, rows, columns);
  const typical = Math.sqrt((z.length * v.length) / (shape.count ?? 1)) / 3;
  const error = Math.max(
    relativeError(product, expected.product, typical),
    relativeError(transposed, expected.transposed, typical),
  );
  return { z, v, product, transposed, error };
}
