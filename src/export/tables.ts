// The values of all that the controller's C marks as GENERATED. c/tables.c says what each means.

import type { ModelWithNoise } from '../data/estimator.js';
import { dotProduct, range } from '../linalg/dense.js';
import { initialStages } from '../problem/channels.js';
import type { CheckedProblem } from '../problem/checked.js';
import { visibleExcess } from '../problem/precision.js';
import { marginOf } from '../problem/program.js';
import { excessPrice, mayLower } from '../problem/relax.js';
import type { Scaling } from '../problem/scaling.js';
import {
  MOST_ESTIMATED,
  MOST_REJECTED,
  MOST_VARIANCE,
  ORDINARY_WINDOW,
  PIVOT_MARGIN,
  RECENT,
  RECENT_SHARE,
  UPDATES_A_FACTORISATION,
} from '../tuning.js';
import type { Arithmetic } from './arithmetic.js';
import type { LeastDistance } from './least-distance.js';
import type { Limit } from './limits.js';
import { laterLimits } from './limits.js';
import type { PlainLaw } from './read-law.js';

/** By their names in the C. Macros and `Int32Array`s are ints. The rest are reals, already rounded to the precision. */
export type Tables = Readonly<Record<string, number | Float64Array | Int32Array>>;

export interface Parts {
  readonly problem: CheckedProblem;
  readonly law: PlainLaw;
  readonly form: LeastDistance;
  readonly fitted: ModelWithNoise;
}

/** A step's iterations: so many, and more for each limit of each form. A cold start takes about two a limit. */
const ITERATIONS = { least: 20, aLimit: 5 };
/** Passes of iterative refinement. Where these gain too little, more would not help. */
const PASSES = 3;
/** The C sums this many products at once, so directions are padded to a multiple. */
const LANES = 4;
/** A sum's rounding, in units of epsilon times its terms' norm, that is seldom passed. */
const ROUNDINGS = 4;

const reals = (values: ArrayLike<number>): Float64Array => Float64Array.from(values);
const norm = (values: Float64Array): number => Math.sqrt(dotProduct(values, values));
const padded = (length: number): number => LANES * Math.ceil(length / LANES);

function joined(rows: readonly Float64Array[], starts: ArrayLike<number>): Float64Array {
  const all = new Float64Array(Math.max(1, starts[rows.length]));
  for (const [i, row] of rows.entries()) all.set(row, starts[i]);
  return all;
}

/** Bounds that rounding has not widened, unless no number lies between them. */
function inwards(min: Float64Array, max: Float64Array, { round, epsilon }: Arithmetic): Float64Array[] {
  const up = (value: number): number => (round(value) < value ? round(value + 0.5 * epsilon * Math.abs(value)) : value);
  const [low, high] = [min.map(up), max.map((value) => -up(-value))];
  const isEmpty = (c: number): boolean => round(low[c]) > round(high[c]);
  return [low, high].map((ends) => ends.map((end, c) => (isEmpty(c) ? min[c] : end)));
}

function signalTables(problem: CheckedProblem, scaling: Scaling, arithmetic: Arithmetic): Tables {
  const { inputs, disturbances, outputs, horizon, past, goal } = problem;
  const [centre, scale] = [scaling.offset, scaling.scale].map((values) => values.slice(0, scaling.recorded));
  const [[input_min, input_max], [change_min, change_max]] = [goal.bounds.u, goal.bounds.deltaU].map(({ min, max }) =>
    inwards(min.slice(0, inputs), max.slice(0, inputs), arithmetic),
  );
  const unmeasured = centre.map((offset, c) => {
    const value = c < inputs ? 0 : c < scaling.first.y ? goal.forecast?.[c - inputs] : undefined;
    return ((value ?? Number.NaN) - offset) / scale[c];
  });
  return {
    RIG_INPUTS: inputs,
    RIG_DISTURBANCES: disturbances,
    RIG_OUTPUTS: outputs,
    RIG_PAST: initialStages(scaling),
    RIG_HORIZON: horizon,
    IS_STATE_DATA: Number(past === 0),
    ...{ centre, scale, unmeasured, input_min, input_max, change_min, change_max },
  };
}

function estimatorTables({ problem, law, fitted: { model, deviations } }: Parts, { epsilon }: Arithmetic): Tables {
  const { outputs, integralGain = 0, outliers = 0 } = problem;
  const { offset, scale, recorded, first } = law.program.scaling;
  const entries = model.slopes.length / outputs;
  const atCentre = new Float64Array(outputs);
  model.predict(reals(range(entries).map((entry) => offset[entry % recorded])), 0, atCentre);
  const loads = integralGain > 0 ? Math.min(outputs, MOST_ESTIMATED / 2) : 0;
  const slopes = model.slopes.map(
    (slope, at) => (slope * scale[(at % entries) % recorded]) / scale[first.y + Math.floor(at / entries)],
  );
  // An exact record predicts better than the precision can hold a sample.
  const roundingOf = (output: number): number =>
    epsilon * Math.hypot(1, norm(slopes.subarray(output * entries, (output + 1) * entries)));
  return {
    RIG_ESTIMATES: Math.min(MOST_ESTIMATED, loads + (model.order + 1) * outputs),
    LOADS: loads,
    MOST_REJECTED,
    model_slopes: slopes,
    model_constants: atCentre.map((value, c) => (value - offset[first.y + c]) / scale[first.y + c]),
    model_variances: deviations.map((deviation, c) => Math.max(deviation / scale[first.y + c], roundingOf(c)) ** 2),
    integral_gain: integralGain,
    most_variance: MOST_VARIANCE,
    outlier_threshold: outliers,
    recent_count: RECENT,
    recent_share: RECENT_SHARE,
  };
}

function limitTables({ law: { program, limits, rows }, form: { weight, order, rank } }: Parts, most: number): Tables {
  const places = new Map(order.map((i, place) => [rows[i], place]));
  const { price, inset, strongest } = excessPrice(program);
  const priced = (limit: Limit, mostPrice: number): Limit & { softness: number; cap: number } => {
    const share = Math.min(limit.price, mostPrice) / weight;
    return {
      ...limit,
      softness: limit.kind === 'quadratic' ? 1 / share : 0,
      cap: limit.kind === 'linear' ? share : Infinity,
    };
  };
  const softness = Math.max(weight / price, 1 / most);
  const plain = limits.map((limit) => priced(limit, Infinity));
  const relaxed = plain.map((limit) => {
    if (!limit.mayPass) return priced(limit, mayLower(program, limit.on.row) ? strongest : Infinity);
    const within = Math.min(inset, (limit.upper - limit.lower) / 2);
    return { ...limit, lower: limit.lower + within, upper: limit.upper - within, softness };
  });
  const forms = limits.some(({ mayPass }) => mayPass) ? [...plain, ...relaxed] : plain;
  const soft = relaxed.filter((limit) => limit.softness > 0).length;
  return {
    RIG_LIMITS: limits.length,
    RIG_MOST_HELD: Math.max(1, Math.min(limits.length, rank + soft)),
    RIG_MAX_ITERATIONS: ITERATIONS.least + ITERATIONS.aLimit * forms.length,
    FORMS: forms.length / limits.length,
    row_of: Int32Array.from(limits, ({ on }) => places.get(on) ?? 0),
    caps: reals(forms.map(({ cap }) => cap)),
    lowers: reals(forms.map(({ lower }) => lower)),
    uppers: reals(forms.map(({ upper }) => upper)),
    softnesses: reals(forms.map((limit) => limit.softness)),
    later: Int32Array.from(laterLimits(program, limits)),
  };
}

function lawTables({ problem, law, form }: Parts, { epsilon, margin }: Arithmetic): Tables {
  const { program, rows, misfits, gainError } = law;
  const { offset, scale, recorded, precision } = program.scaling;
  const { directions, gains, order, origins, errors } = form;
  const width = gains[0].length;
  const starts = new Int32Array(rows.length + 1);
  for (const [i, { length }] of directions.entries()) starts[i + 1] = starts[i] + padded(length);
  const norms = reals(directions.map(norm));
  const gainNorms = range(width).map((i) => norm(reals(gains.map((gain) => gain[i]))));
  // A sample is rounded before its centre is taken off, so even a true window fits the data only so well.
  const sampleError = epsilon * Math.max(...range(recorded).map((c) => 1 + Math.abs(offset[c] / scale[c])));
  const baseError = (i: number): number => {
    if (i < rows.length) return gainError + (i < origins ? 0 : epsilon * gainNorms[i]);
    const allowed = i < rows.length + misfits ? visibleExcess(precision) : ORDINARY_WINDOW;
    return allowed + ROUNDINGS * sampleError * gainNorms[i];
  };
  const margins = order.map((i) => marginOf(program, rows[i].row));
  // The first inputs' rows are the law's first.
  const inputGive = Math.max(...range(problem.inputs).map((c) => form.weight * law.response(c, c)));
  return {
    RIG_PARAMETERS: gains.length,
    RIG_ROWS: rows.length,
    RIG_CHECKS: width - rows.length,
    RIG_UNKNOWNS: padded(Math.max(1, form.rank)),
    ORIGINS: origins,
    gains: joined(
      gains,
      range(gains.length + 1).map((j) => j * width),
    ),
    directions: joined(directions, starts),
    starts: starts.map((start) => start / LANES),
    norms,
    base_errors: reals(range(width).map(baseError)),
    origin_errors: reals(gains.map((gain) => epsilon * norm(gain.subarray(0, origins)))),
    response_errors: reals(errors),
    direction_errors: norms.map(
      (size, i) => PIVOT_MARGIN * errors[i] + (ROUNDINGS * epsilon * size) ** 2 + inputGive * margins[i] ** 2,
    ),
    margins: reals(margins.map((own) => own + margin)),
  };
}

/** With every real rounded to the precision. */
export function rounded(tables: Tables, { round }: Arithmetic): Tables {
  const entries = Object.entries(tables).map(([name, value]) => {
    if (typeof value === 'number') return [name, name === name.toUpperCase() ? value : round(value)];
    return [name, value instanceof Float64Array ? value.map(round) : value];
  });
  return Object.fromEntries(entries);
}

export function tablesOf(parts: Parts, arithmetic: Arithmetic): Tables {
  const { epsilon, largest, tolerance, relaxedTolerance, negligible, cancellation, mostPrice } = arithmetic;
  const tables = {
    ...signalTables(parts.problem, parts.law.program.scaling, arithmetic),
    ...estimatorTables(parts, arithmetic),
    ...limitTables(parts, mostPrice),
    ...lawTables(parts, arithmetic),
    ...{ epsilon, largest, tolerance, relaxed_tolerance: relaxedTolerance, negligible, cancellation },
    PASSES,
    UPDATES_A_FACTORISATION,
  };
  return rounded(tables, arithmetic);
}
