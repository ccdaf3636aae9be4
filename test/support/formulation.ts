// A problem written out term by term, as linear forms on the trajectory Hz. The oracles share this and nothing of src/.
import { type Row, rootOf, table } from './linear-algebra.js';

/** Σ coefficient · trajectory[row] */
export type Form = [row: number, coefficient: number][];

export interface Formulation {
  outputKey: 'x' | 'y';
  /** Stage by stage, inputs before outputs, and last a row of ones if affine. */
  hankel: Row[];
  /** The cost is half the sum of (form - target)², and of l2 |z|². */
  squares: { form: Form; target: number }[];
  l2: number;
  /** Equalities have min = max. */
  constraints: { form: Form; min: number; max: number }[];
  planOf(trajectory: ArrayLike<number>): { u: number[][]; x?: number[][]; y?: number[][] };
}

export function rowsOf(matrix): number[][] {
  if (matrix.shape) return table(matrix.shape[0], matrix.shape[1], (i, j) => matrix.data[i * matrix.shape[1] + j]);
  return Array.from(matrix, (row: number | number[]) => (typeof row === 'number' ? [row] : row));
}

const isMatrix = (value) => value?.shape !== undefined || Array.isArray(value?.[0]);

/** A reference or a side of a bound, as rows. */
export function scheduleOf(value, steps: number, channels: number, absent: number): number[][] {
  const rows = isMatrix(value) ? rowsOf(value) : undefined;
  return table(
    steps,
    channels,
    (k, c) => (rows ? rows[k][c] : typeof value === 'number' ? value : value?.[c]) ?? absent,
  );
}

export function weightOf(value, size: number) {
  if (isMatrix(value)) return rowsOf(value);
  return table(size, size, (i, j) => (i !== j ? 0 : typeof value === 'number' ? value : value[i]));
}

/** Each experiment's rows [u y]. */
export function recordsOf(problem) {
  const experiments = [problem.data].flat();
  const outputKey: 'x' | 'y' = experiments[0].x ? 'x' : 'y';
  const inputs = rowsOf(experiments[0].u)[0].length;
  const records = experiments.map((experiment) => {
    const outputs = rowsOf(experiment[outputKey]);
    return rowsOf(experiment.u).map((row, t) => [...row, ...outputs[t]]);
  });
  return { outputKey, inputs, outputs: records[0][0].length - inputs, records };
}

export function previousInputOf({ initial }, inputs: number): number[] {
  return initial.u ? rowsOf(initial.u).at(-1) : Array.from(initial.previousU ?? new Array(inputs).fill(0));
}

function hankelOf(records: number[][][], depth: number, affine: boolean) {
  const windows = records.flatMap((record) => record.slice(depth - 1).map((_, start) => ({ record, start })));
  const rows = table(depth, records[0][0].length, (lag, c) =>
    Float64Array.from(windows, ({ record, start }) => record[start + lag][c]),
  ).flat();
  return affine ? [...rows, new Float64Array(windows.length).fill(1)] : rows;
}

export function formulate(problem): Formulation {
  const { outputKey, inputs, outputs, records } = recordsOf(problem);
  const { horizon, past = 0, initial, weights = {}, reference = {}, bounds = {}, regularization = {} } = problem;
  const width = inputs + outputs;
  const hankel = hankelOf(records, past + horizon, problem.affine);
  const squares: Formulation['squares'] = [];
  const constraints: Formulation['constraints'] = [];

  // Steps count from the first planned one, so the past window's are negative.
  const input = (k: number, c: number): Form => [[(past + k) * width + c, 1]];
  const output = (k: number, c: number): Form => input(k, inputs + c);
  const increment = (k: number, c: number): Form => (k ? [...input(k, c), [input(k - 1, c)[0][0], -1]] : input(0, c));
  const previous = previousInputOf(problem, inputs);
  const none = table(horizon, width, () => 0);
  const incrementOffsets = [previous, ...none.slice(1)];

  const penalise = (signal: typeof input, channels: number, weightAt: (k: number) => unknown, targets: number[][]) => {
    for (let k = 0; k < horizon; k++) {
      for (const row of rootOf(weightOf(weightAt(k), channels))) {
        const used = Array.from(row.keys()).filter((c) => row[c] !== 0);
        const form = used.flatMap((c) => signal(k, c).map(([index, sign]): Form[0] => [index, sign * row[c]]));
        squares.push({ form, target: used.reduce((sum, c) => sum + row[c] * targets[k][c], 0) });
      }
    }
  };
  const { Q = 1, R = 1, terminalQ = Q, deltaR = 0 } = weights;
  penalise(
    output,
    outputs,
    (k) => (k < horizon - 1 ? Q : terminalQ),
    scheduleOf(reference[outputKey], horizon, outputs, 0),
  );
  penalise(input, inputs, () => R, scheduleOf(reference.u, horizon, inputs, 0));
  penalise(increment, inputs, () => deltaR, incrementOffsets);

  const hold = (signal: typeof input, rows: number[][], slack?: number) => {
    for (const [k, row] of rows.entries()) {
      for (const [c, value] of row.entries()) {
        const form = signal(k - past, c);
        if (slack === undefined) constraints.push({ form, min: value, max: value });
        else squares.push({ form: [[form[0][0], Math.sqrt(slack)]], target: Math.sqrt(slack) * value });
      }
    }
  };
  if (past) hold(input, rowsOf(initial.u));
  hold(output, past ? rowsOf(initial.y) : [Array.from(initial.x)], regularization.slack);
  if (problem.affine) constraints.push({ form: [[hankel.length - 1, 1]], min: 1, max: 1 });

  const limit = (signal: typeof input, channels: number, key: string, offsets: number[][]) => {
    const lower = scheduleOf(bounds[key]?.min, horizon, channels, -Infinity);
    const upper = scheduleOf(bounds[key]?.max, horizon, channels, Infinity);
    for (let k = key === 'x' ? 1 : 0; k < horizon; k++) {
      for (let c = 0; c < channels; c++) {
        const [min, max] = [lower[k][c] + offsets[k][c], upper[k][c] + offsets[k][c]];
        if (Number.isFinite(min) || Number.isFinite(max)) constraints.push({ form: signal(k, c), min, max });
      }
    }
  };
  limit(input, inputs, 'u', none);
  limit(output, outputs, outputKey, none);
  limit(increment, inputs, 'deltaU', incrementOffsets);

  const planOf = (trajectory: ArrayLike<number>) => ({
    u: table(horizon, inputs, (k, c) => evaluate(input(k, c), trajectory)),
    [outputKey]: table(horizon, outputs, (k, c) => evaluate(output(k, c), trajectory)),
  });
  return { outputKey, hankel, squares, l2: regularization.l2 ?? 0, constraints, planOf };
}

export function evaluate(form: Form, trajectory: ArrayLike<number>) {
  return form.reduce((sum, [row, coefficient]) => sum + coefficient * trajectory[row], 0);
}

export function costOf({ squares, l2 }: Formulation, trajectory: ArrayLike<number>, squaredNormOfZ: number) {
  return (
    squares.reduce((sum, { form, target }) => sum + (evaluate(form, trajectory) - target) ** 2, l2 * squaredNormOfZ) / 2
  );
}
