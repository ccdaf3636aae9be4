// An unstable plant's record can grow until its early columns, which alone show the inputs' effect, drown in the late
// ones' rounding. Scaling columns leaves the range of H as it is, so without `l2` the loud ones can be turned down.
import type { ChannelStatistics, CheckedData, CheckedProblem, Table } from './checked.js';

export interface BalancedData extends CheckedData {
  /** By experiment: what its samples were multiplied by. The experiments' columns are those of H, in order. */
  readonly gains?: readonly number[];
}

interface Piece {
  readonly u: Table;
  readonly y: Table;
  /** The loudest output and input, each over its root mean square in all the data. */
  readonly level: number;
  readonly inputLevel: number;
}

/** Data whose quiet part is louder than this is left alone. */
const UNEVEN = 1e-3;
/** A piece with quieter inputs is at rest, and says nothing of how loud the outputs need to be. */
const ACTIVE_INPUT = 1e-2;

function rootMeanSquares(tables: readonly Table[]): Float64Array {
  const sums = new Float64Array(tables[0].columns);
  for (const { data, rows, columns } of tables) {
    for (let i = 0; i < rows * columns; i++) sums[i % columns] += data[i] ** 2;
  }
  const count = tables.reduce((sum, { rows }) => sum + rows, 0);
  return sums.map((sum) => Math.sqrt(sum / count));
}

function levelOf(table: Table, { mean, deviation }: ChannelStatistics): number {
  return rootMeanSquares([table]).reduce(
    (most, size, c) => Math.max(most, size / Math.hypot(mean[c], deviation[c]) || 0),
    0,
  );
}

/** Cuts each experiment into pieces of `depth` columns, or takes only its first and its last. */
function piecesOf({ experiments, statistics }: CheckedData, depth: number, which: 'all' | 'ends'): Piece[] {
  return experiments.flatMap((experiment) => {
    const columns = experiment.u.rows - depth + 1;
    const all = Array.from({ length: Math.ceil(columns / depth) }, (_, i) => i * depth);
    return (which === 'all' ? all : [0, all[all.length - 1]]).map((start) => {
      const rows = Math.min(depth, columns - start) + depth - 1;
      const [u, y] = [experiment.u, experiment.y].map((table) => ({
        ...table,
        rows,
        data: table.data.subarray(start * table.columns, (start + rows) * table.columns),
      }));
      return { u, y, level: levelOf(y, statistics.y), inputLevel: levelOf(u, statistics.u) };
    });
  });
}

function isActive({ level, inputLevel }: Piece): boolean {
  return level > 0 && inputLevel > ACTIVE_INPUT;
}

/** The output level below which the data already has enough columns to span the plant; 1 for even data. */
export function quietLevel(data: CheckedData, { inputs, outputs, past, horizon }: CheckedProblem): number {
  const depth = past + horizon;
  if (!piecesOf(data, depth, 'ends').some((piece) => isActive(piece) && piece.level < UNEVEN)) return 1;
  let needed = inputs * depth + outputs * Math.max(1, past);
  for (const { level, u } of piecesOf(data, depth, 'all')
    .filter(isActive)
    .sort((a, b) => a.level - b.level)) {
    needed -= u.rows - depth + 1;
    if (needed <= 0) return level < UNEVEN ? level : 1;
  }
  return 1;
}

/** The same columns as short experiments, none louder than `level`. */
export function balance(data: CheckedData, depth: number, level: number): BalancedData {
  const pieces = piecesOf(data, depth, 'all');
  // Powers of two, so that no sample is rounded.
  const gains = pieces.map((piece) => 2 ** Math.round(Math.log2(Math.min(1, level / piece.level))));
  const experiments = pieces.map((piece, i) => {
    const [u, y] = [piece.u, piece.y].map((table) => ({ ...table, data: table.data.map((value) => value * gains[i]) }));
    return { u, y };
  });
  const [u, y] = (['u', 'y'] as const).map((key) => {
    const deviation = rootMeanSquares(experiments.map((experiment) => experiment[key]));
    return { mean: new Float64Array(deviation.length), deviation };
  });
  return { experiments, statistics: { u, y }, gains };
}
