// Persistency of excitation: whether the inputs' Hankel matrix H has full row rank, and how safely.
import type { Checkpoint } from '../backend/backend.js';
import type { Host } from '../backend/host.js';
import { layOutBlocks, type Signals } from '../backend/spectra.js';
import { cloneMatrix, diagonalOf, largestMagnitude, withScratch } from '../linalg/dense.js';
import { Lanczos } from '../linalg/lanczos.js';
import {
  DENSE_LANCZOS_STEPS,
  EXCITATION_EFFORT,
  GRAM_ROUNDING,
  GRAM_ROUNDING_ROWS,
  LANCZOS_LOOKS,
  LANCZOS_ROUNDING,
  SAMPLE_RUNS,
  UNLIKELY_SHARE,
  USUAL_COUNTS,
  WITNESS_COLUMNS,
} from '../tuning.js';
import { laggedGram } from './gram.js';
import { fitSeparately } from './separate-model.js';
import { countWindows, excerpt, spreadPieces } from './signals.js';

export interface Excitation {
  readonly rows: number;
  /** Absent where a large matrix is not found to have full rank. */
  readonly rank: number | undefined;
  /** Whether no dependence among the rows was found. */
  readonly fullRank: boolean;
  /** The largest singular value over the smallest, estimated from below; infinite without full rank. */
  readonly condition: number;
  /** False where the effort ran out before full rank was either shown or refuted. */
  readonly conclusive: boolean;
}

export interface Effort {
  /** Rows up to which HH' is factored straight away, and up to which it is factored if the iteration leaves doubt. */
  readonly denseRows: number;
  readonly lastResortRows: number;
  readonly iterations: number;
  /** Only the rank is wanted, so the condition may be left at NaN. */
  readonly rankOnly?: boolean;
}

const QUICK: Effort = EXCITATION_EFFORT;
/** What a solve spends on its warning. */
export const RANK_ONLY: Effort = { ...QUICK, rankOnly: true };

function deficient(rows: number, rank?: number): Excitation {
  return { rows, rank, fullRank: false, condition: Infinity, conclusive: true };
}

function fullRank(rows: number, condition = Number.NaN): Excitation {
  return { rows, rank: rows, fullRank: true, condition, conclusive: true };
}

function largestEigenvalue(
  host: Host,
  size: number,
  apply: (input: Float64Array, output: Float64Array) => void,
): number {
  const lanczos = new Lanczos(host, size, apply);
  for (let step = 0; step < Math.min(size, DENSE_LANCZOS_STEPS); step++) if (!lanczos.step()) break;
  return lanczos.largest();
}

async function byFactoring(
  host: Host,
  inputs: Signals,
  order: number,
  { rankOnly }: Effort,
  checkpoint: Checkpoint,
): Promise<Excitation> {
  const gram = await laggedGram(host, inputs, order, checkpoint);
  const { rows } = gram;
  const factor = cloneMatrix(host, gram);
  const floor = GRAM_ROUNDING * Math.max(1, rows / GRAM_ROUNDING_ROWS) * largestMagnitude(diagonalOf(gram));
  const { rank } = host.pivotedCholesky(factor, floor);
  if (rank < rows) return deficient(rows, rank);
  if (rankOnly) return fullRank(rows);
  await checkpoint();
  host.invertLower(factor);
  const half = host.vector(rows);
  const largest = largestEigenvalue(host, rows, (x, y) => host.multiplyVector(y, gram, x));
  const inverse = largestEigenvalue(host, rows, (x, y) => {
    host.multiplyVector(half, factor, x, { lower: true });
    host.multiplyVector(y, factor, half, { lower: true, transpose: true });
  });
  return fullRank(rows, Math.sqrt(largest * inverse));
}

async function byIterating(
  host: Host,
  inputs: Signals,
  order: number,
  iterations: number,
  checkpoint: Checkpoint,
): Promise<Excitation> {
  const layout = layOutBlocks(inputs, order);
  const hankel = await host.hankel(inputs, layout, checkpoint);
  const rows = inputs.channels * order;
  const z = host.vector(layout.columns);
  const lanczos = new Lanczos(host, rows, (x, y) => {
    hankel.applyTranspose(x, z);
    hankel.apply(z, y);
  });
  for (let step = 1, nextLook = LANCZOS_LOOKS.first; ; step++) {
    const exhausted = !lanczos.step();
    const conclusive = exhausted || lanczos.residual <= UNLIKELY_SHARE / Math.sqrt(rows);
    const last = conclusive || step >= iterations;
    await checkpoint();
    if (!last && step < nextLook) continue;
    nextLook = LANCZOS_LOOKS.growth * step;
    const [smallest, largest] = [lanczos.smallest(), lanczos.largest()];
    if (smallest <= LANCZOS_ROUNDING * largest) return deficient(rows);
    if (last)
      return {
        rows,
        rank: conclusive ? rows : undefined,
        fullRank: true,
        condition: Math.sqrt(largest / smallest),
        conclusive,
      };
  }
}

/**
 * Whether a part of the record has full rank by a wide margin, which the whole then has too. Whitened, the inputs of
 * most experiments show that in a few iterations, whatever their colour.
 */
async function isPlainlyExciting(host: Host, inputs: Signals, order: number, checkpoint: Checkpoint): Promise<boolean> {
  const rows = inputs.channels * order;
  const part = excerpt(inputs, spreadPieces(inputs.lengths, order, WITNESS_COLUMNS * rows, SAMPLE_RUNS));
  const { whiten, whitenTransposed, normSquared } = await fitSeparately(host, part, order, checkpoint);
  const layout = layOutBlocks(part, order);
  const hankel = await host.hankel(part, layout, checkpoint);
  const [onRows, z] = [host.vector(rows), host.vector(layout.columns)];
  const lanczos = new Lanczos(host, rows, (x, y) => {
    whitenTransposed(x, onRows);
    hankel.applyTranspose(onRows, z);
    hankel.apply(z, onRows);
    whiten(onRows, y);
  });
  for (let step = 0; step < USUAL_COUNTS.iterations && lanczos.step(); step++) {
    // The trace of the whole HH' bounds its largest eigenvalue.
    if (lanczos.residual <= UNLIKELY_SHARE / Math.sqrt(rows))
      return lanczos.smallest() / normSquared > GRAM_ROUNDING * rows * countWindows(inputs.lengths, order);
    await checkpoint();
  }
  return false;
}

/** `inputs` should have a mean square of about one in every channel. */
export async function measureExcitation(
  host: Host,
  inputs: Signals,
  order: number,
  checkpoint: Checkpoint,
  effort = QUICK,
): Promise<Excitation> {
  const rows = inputs.channels * order;
  const columns = countWindows(inputs.lengths, order);
  const factored = (depth: number): Promise<Excitation> =>
    withScratch(host, (scratch) => byFactoring(scratch, inputs, depth, effort, checkpoint));
  if (columns === 0) return deficient(rows, 0);
  if (rows <= effort.denseRows) {
    const found = await factored(order);
    return columns < rows ? deficient(rows, Math.min(columns, found.rank ?? columns)) : found;
  }
  if (columns < rows) return deficient(rows);
  const affordable = Math.min(order, Math.floor(effort.lastResortRows / inputs.channels));
  if (effort.rankOnly) {
    if (await withScratch(host, (scratch) => isPlainlyExciting(scratch, inputs, order, checkpoint)))
      return fullRank(rows);
    if (affordable === order) return factored(order);
  }
  const iterated = await withScratch(host, (scratch) =>
    byIterating(scratch, inputs, order, effort.iterations, checkpoint),
  );
  if (iterated.conclusive || affordable < 1) return iterated;
  // Inputs that fail at a lower order fail at this one too.
  const lower = await factored(affordable);
  if (affordable === order) return lower;
  return lower.fullRank ? iterated : deficient(rows);
}
