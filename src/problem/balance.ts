// An unstable plant's record can grow until its early columns, which alone show the inputs' effect, are lost in the late
// ones' rounding. Scaling columns leaves the range of H as it is, so without `l2` the large ones can be scaled down.
import { bySignal } from './channels.js';
import type { BySignal, ChannelStatistics, CheckedData, CheckedProblem, Table } from './checked.js';

export interface BalancedData extends CheckedData {
  /** By experiment: what its samples were multiplied by. The experiments' columns are those of H, in order. */
  readonly gains?: readonly number[];
}

/** A run of columns, with each channel's root mean square there over that in all the data. */
interface Piece extends BySignal<Table> {
  readonly levels: Float64Array;
  readonly active: boolean;
}

export interface Unevenness {
  /** The output level below which the data already has enough columns to span the plant. */
  readonly low: number;
  /** The same columns as short experiments, none larger than that. */
  balance(): BalancedData;
}

/** Data whose low part is larger than this is left alone. */
const UNEVEN = 1e-3;
/** A piece with smaller inputs is at rest, and says nothing of how large the outputs need to be. */
const ACTIVE_INPUT = 1e-2;
/** A channel that grows by this in each half of a record is unstable, and not merely slow to respond. */
const GROWTH = 30;

function rootMeanSquares(tables: readonly Table[]): Float64Array {
  const sums = new Float64Array(tables[0].columns);
  for (const { data, rows, columns } of tables) {
    for (let at = 0; at < rows * columns; at += columns) {
      for (let c = 0; c < columns; c++) sums[c] += data[at + c] * data[at + c];
    }
  }
  const count = tables.reduce((sum, { rows }) => sum + rows, 0);
  return sums.map((sum) => Math.sqrt(sum / count));
}

function levelsOf(table: Table, { mean, deviation }: ChannelStatistics): Float64Array {
  return rootMeanSquares([table]).map((size, c) => size / Math.hypot(mean[c], deviation[c]) || 0);
}

/** Cuts each experiment into pieces of `depth` columns, and keeps those that `choose` names. */
function piecesOf(
  { experiments, statistics }: CheckedData,
  depth: number,
  choose: (count: number) => number[],
): Piece[][] {
  return experiments.map((experiment) => {
    const columns = experiment.u.rows - depth + 1;
    return choose(Math.ceil(columns / depth)).map((index) => {
      const start = index * depth;
      const rows = Math.min(depth, columns - start) + depth - 1;
      const [u, d, y] = [experiment.u, experiment.d, experiment.y].map((table) => ({
        ...table,
        rows,
        data: table.data.subarray(start * table.columns, (start + rows) * table.columns),
      }));
      const active = levelsOf(u, statistics.u).some((level) => level > ACTIVE_INPUT);
      return { u, d, y, levels: levelsOf(y, statistics.y), active };
    });
  });
}

function scaleDown(pieces: readonly Piece[], gains: readonly number[]): BalancedData {
  const experiments = pieces.map((piece, i) =>
    bySignal((key) => ({ ...piece[key], data: piece[key].data.map((value) => value * gains[i]) })),
  );
  const statistics = bySignal((key) => {
    const deviation = rootMeanSquares(experiments.map((experiment) => experiment[key]));
    return { mean: new Float64Array(deviation.length), deviation };
  });
  return { experiments, statistics, gains };
}

/** Nothing for even data, which is told from three pieces of each experiment. */
export function findUnevenness(
  data: CheckedData,
  { inputs, disturbances, outputs, past, horizon, predictor }: CheckedProblem,
): Unevenness | undefined {
  // A least-squares fit weighs the columns as they stand.
  if (predictor !== 'hankel') return undefined;
  const depth = past + horizon;
  const samples = piecesOf(data, depth, (count) => [0, count >> 1, count - 1]);
  const channels = Array.from({ length: outputs }, (_, c) => c);
  const growing = channels.filter((c) =>
    samples.some(
      ([first, middle, last]) =>
        last.levels[c] > GROWTH * middle.levels[c] && middle.levels[c] > GROWTH * first.levels[c],
    ),
  );
  const levelOf = ({ levels }: Piece): number =>
    (growing.length > 0 ? growing : channels).reduce((most, c) => Math.max(most, levels[c]), 0);
  const isLow = (piece: Piece): boolean => piece.active && levelOf(piece) > 0 && levelOf(piece) < UNEVEN;
  if (!samples.flat().some(isLow)) return undefined;

  const pieces = piecesOf(data, depth, (count) => Array.from({ length: count }, (_, i) => i)).flat();
  let needed = (inputs + disturbances) * depth + outputs * Math.max(1, past);
  for (const piece of pieces.filter(isLow).sort((a, b) => levelOf(a) - levelOf(b))) {
    needed -= piece.u.rows - depth + 1;
    if (needed > 0) continue;
    const low = levelOf(piece);
    // Powers of two, so that no sample is rounded.
    const gains = pieces.map((each) => 2 ** Math.round(Math.log2(Math.min(1, low / levelOf(each)))));
    return { low, balance: () => scaleDown(pieces, gains) };
  }
  return undefined;
}
