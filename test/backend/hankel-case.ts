import { layOutBlocks, type Signals } from '../../src/backend/spectra.js';
import { download, type Rig, upload } from '../support/backends.js';
import { noise, relativeError } from './plain.js';

export interface HankelShape {
  channels: number;
  depth: number;
  lengths: number[];
  transform?: 'blocks' | 'whole';
}

export const noCheckpoint = () => undefined;

/** Random records, their spectra, and the two products with their Hankel matrix, entry by entry. */
export async function hankelCase({ host }: Rig, { channels, depth, lengths, transform }: HankelShape) {
  const records = lengths.map((length, i) => noise(length * channels, 10 + i));
  const signals: Signals = {
    channels,
    lengths,
    read: (experiment, start, count, out) =>
      out.set(records[experiment].subarray(start * channels, (start + count) * channels)),
  };
  const layout = layOutBlocks(signals, depth, transform);
  const { spectra } = await host.hankel(signals, layout, noCheckpoint);

  const z = noise(layout.columns, 1);
  const v = noise(channels * depth, 2);
  const product = new Float64Array(v.length);
  const transposed = new Float64Array(z.length);
  let column = 0;
  for (const record of records) {
    for (let start = 0; start + v.length <= record.length; start += channels, column++) {
      for (let row = 0; row < v.length; row++) {
        product[row] += record[start + row] * z[column];
        transposed[column] += record[start + row] * v[row];
      }
    }
  }
  return { spectra, z, v, product, transposed };
}

/** Runs both products on the back end, into outputs that start as NaN. `error` is the larger against the matrix. */
export async function runHankel(rig: Rig, shape: HankelShape) {
  const { backend } = rig;
  const { spectra, z, v, ...expected } = await hankelCase(rig, shape);
  const hankel = await backend.hankel(spectra, noCheckpoint);
  const [rows, columns] = [v, z].map(({ length }) => upload(backend, new Float64Array(length).fill(Number.NaN)));
  // Twice, since the second run meets what the first left in the work buffers.
  await backend.run([hankel.apply(upload(backend, z), rows), hankel.applyTranspose(upload(backend, v), columns)], 2);
  const [product, transposed] = await download(backend, rows, columns);
  const typical = Math.sqrt(z.length * v.length) / 3;
  const error = Math.max(
    relativeError(product, expected.product, typical),
    relativeError(transposed, expected.transposed, typical),
  );
  return { z, v, product, transposed, error };
}
