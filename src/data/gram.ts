import type { Checkpoint, Offload } from '../backend/backend.js';
import {
  type Dense,
  type ExactHankel,
  type Host,
  mirrorLower,
  rowOf,
  submatrix,
  VECTORS_A_PASS,
} from '../backend/host.js';
import type { Signals } from '../backend/spectra.js';
import { NEGLIGIBLE_COST } from '../tuning.js';
import { countWindows } from './signals.js';

/** Multiply-adds between two checkpoints, and numbers held, at the most. */
const CHUNK_WORK = 2 ** 31;
const CHUNK_NUMBERS = 2 ** 19;

/** The first block column: the sum of w[t + i] w[t]' over the columns t. */
async function addFirstColumn(
  host: Host,
  gram: Dense,
  signals: Signals,
  depth: number,
  checkpoint: Checkpoint,
): Promise<void> {
  const { channels: d, lengths } = signals;
  const longest = lengths.reduce((a, b) => Math.max(a, b), 0);
  const most = Math.max(256, Math.floor(Math.min(longest, CHUNK_WORK / (gram.rows * d), CHUNK_NUMBERS / d)));
  const chunk = host.vector((most + depth) * d);
  const options = { transposeA: true, accumulate: true };
  for (const [experiment, length] of lengths.entries()) {
    for (let start = 0; start + depth <= length; start += most) {
      const rows = Math.min(most, length - depth + 1 - start);
      signals.read(experiment, start, rows + depth - 1, chunk);
      const now = { data: chunk, rows, columns: d, stride: d };
      const later = { data: chunk.subarray(d), rows, columns: gram.rows - d, stride: d };
      host.multiply(submatrix(gram, 0, 0, d, d), now, now, { ...options, symmetric: true });
      host.multiply(submatrix(gram, d, 0, gram.rows - d, d), later, now, options);
      await checkpoint();
    }
  }
}

/** What each block gains over the one up and to the left of it: the end of each record, less its start. */
function addEdges(host: Host, gram: Dense, { channels: d, lengths, read }: Signals, depth: number): void {
  const size = gram.rows - d;
  const edges = host.matrix(lengths.length, size);
  for (const scale of [1, -1]) {
    lengths.forEach((length, experiment) => {
      if (length >= depth) read(experiment, scale > 0 ? length - depth + 1 : 0, depth - 1, rowOf(edges, experiment));
    });
    host.multiply(submatrix(gram, d, d, size, size), edges, edges, {
      transposeA: true,
      symmetric: true,
      accumulate: true,
      scale,
    });
  }
}

/** HH' over the number of columns, from its shift structure in O(N d² depth). A device leaves it about 13 digits. */
export async function laggedGram(
  host: Host,
  signals: Signals,
  depth: number,
  checkpoint: Checkpoint,
  offload?: Offload,
): Promise<Dense> {
  const d = signals.channels;
  const columns = countWindows(signals.lengths, depth);
  const size = depth * d;
  const gram = host.matrix(size, size);
  const scratch = host.scope();
  try {
    const column = submatrix(gram, 0, 0, size, d);
    const onDevice =
      columns * size * d > NEGLIGIBLE_COST && (await offload?.lagProducts(scratch, column, signals, checkpoint));
    if (!onDevice) await addFirstColumn(scratch, gram, signals, depth, checkpoint);
    if (depth > 1) addEdges(scratch, gram, signals, depth);
  } finally {
    scratch.dispose();
  }
  for (let k = 1; k < depth; k++) {
    host.transfer(submatrix(gram, k * d, d, d, k * d), submatrix(gram, (k - 1) * d, 0, d, k * d), { accumulate: true });
  }
  host.setScaled(gram.data, 1 / columns, gram.data);
  mirrorLower(host, gram);
  return gram;
}

/** Replaces each row a of `combinations` by HH'a, both taken on the given rows of H. */
export async function multiplyByGram(
  host: Host,
  hankel: ExactHankel,
  rows: readonly number[],
  combinations: Dense,
  checkpoint: Checkpoint,
): Promise<void> {
  const { channels, depth, columns } = hankel.spectra.layout;
  const scratch = host.scope();
  try {
    const blocks = [channels * depth, columns].map((length) =>
      scratch.matrix(Math.min(VECTORS_A_PASS, combinations.rows), length),
    );
    for (let first = 0; first < combinations.rows; first += VECTORS_A_PASS) {
      const [trajectories, z] = blocks.map((block) => ({
        ...block,
        rows: Math.min(VECTORS_A_PASS, combinations.rows - first),
      }));
      trajectories.data.fill(0);
      for (let i = 0; i < z.rows; i++) {
        const [from, to] = [rowOf(combinations, first + i), rowOf(trajectories, i)];
        for (let j = 0; j < rows.length; j++) to[rows[j]] = from[j];
      }
      hankel.applyTransposeMany(trajectories, z);
      hankel.applyMany(z, trajectories);
      for (let i = 0; i < z.rows; i++) {
        const [from, to] = [rowOf(trajectories, i), rowOf(combinations, first + i)];
        for (let j = 0; j < rows.length; j++) to[j] = from[rows[j]];
      }
      await checkpoint();
    }
  } finally {
    scratch.dispose();
  }
}
