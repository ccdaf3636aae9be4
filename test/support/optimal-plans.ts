// Optimal plans of feasible, well-posed problems, at sizes and with more bounds than `denseSolve` has time for.
import type { DenseAnswer } from './dense-solve.js';
import { costOf, evaluate, type Form, formulate, recordsOf } from './formulation.js';
import { backward, cholesky, forward, nearestWithin } from './least-distance.js';
import { addScaled, dot, norm, type Row, table, transpose } from './linear-algebra.js';
import { channelFloors } from './plan-error.js';
import { type Plant, simulate } from './plants.js';

/** The problem's terms. One window of its data is enough to give their shapes. */
function termsOf(problem) {
  const { records, inputs, outputKey } = recordsOf(problem);
  const window = records[0].slice(0, (problem.past ?? 0) + problem.horizon);
  const data = { u: window.map((row) => row.slice(0, inputs)), [outputKey]: window.map((row) => row.slice(inputs)) };
  return formulate({ ...problem, data });
}

function trajectory(plant: Plant, start: number[], u: number[][]) {
  return Float64Array.from(simulate(plant, start, u).y.flatMap((y, k) => [...u[k], ...y]));
}

/** The best trajectory `base` + Σ vᵢ `directions`ᵢ, where |z|² = |v|² + `fixedNorm`. `base` meets the equalities. */
function bestAmong(problem, base: Row, directions: Row[], fixedNorm = 0): DenseAnswer {
  const terms = termsOf(problem);
  const [T, width] = [transpose(directions), directions.length];
  const rowOf = (form: Form) => form.reduce((row, [i, scale]) => addScaled(row, scale, T[i]), new Float64Array(width));
  const curvature = directions.map((_, i) => new Float64Array(i + 1).fill(terms.l2, i));
  const slope = new Float64Array(width);
  for (const { form, target } of terms.squares) {
    const row = rowOf(form);
    addScaled(slope, target - evaluate(form, base), row);
    for (let i = 0; i < width; i++) if (row[i] !== 0) addScaled(curvature[i], row[i], row);
  }
  const factor = cholesky(curvature);
  const movable = terms.constraints.filter(({ form, min, max }) => min < max && form.some(([i]) => T[i].some(Boolean)));
  const limits = movable.flatMap(({ form, min, max }) => {
    const [reach, free] = [forward(factor, rowOf(form)), evaluate(form, base)];
    const length = norm(reach);
    const side = (sign: number, limit: number) => ({
      normal: reach.map((entry) => (sign * entry) / length),
      value: (sign * (limit - free)) / length,
    });
    return [side(1, max), side(-1, min)].filter(({ value }) => Number.isFinite(value));
  });
  const v = backward(factor, nearestWithin(forward(factor, slope), limits));
  const best = base.map((value, i) => value + dot(T[i], v));
  const plan = terms.planOf(best);
  return {
    ...plan,
    status: 'solved',
    cost: costOf(terms, best, dot(v, v) + fixedNorm),
    costScale: terms.squares.reduce((sum, { form, target }) => sum + evaluate(form, best) ** 2 + target ** 2, 0),
    floors: channelFloors(problem, plan),
    wellPosed: true,
    statusCertain: true,
    costCertain: true,
  };
}

/** For a feasible problem with neither `l2` nor `slack`. The plant starts in `state`, and is logged with `offsets`. */
export function plantPlan(problem, plant: Plant, state: number[], offsets?: { u: number[]; y: number[] }) {
  const { horizon, past = 0 } = problem;
  const inputs = plant.B[0].length;
  const pulse = (input: number) => table(horizon, inputs, (k, c) => Number(k === 0 && c === input));
  const free = trajectory(plant, state, pulse(-1));
  const channels = free.length / horizon;
  const delayed = (signal: Row, steps: number) => {
    const whole = new Float64Array((past + horizon) * channels);
    whole.set(signal.subarray(0, (horizon - steps) * channels), (past + steps) * channels);
    return whole;
  };
  const rest = state.map(() => 0);
  const responses = plant.B[0].map((_, input) => trajectory(plant, rest, pulse(input)));
  const logged = offsets ? [...offsets.u, ...offsets.y] : [];
  const base = free.map((value, i) => value + (logged[i % channels] ?? 0));
  return bestAmong(problem, delayed(base, 0), table(horizon, inputs, (k, c) => delayed(responses[c], k)).flat());
}

/** For noisy data with `l2`, whose Hankel matrix has full row rank. Gram-Schmidt takes its fixed rows first. */
export function hankelPlan(problem) {
  const { hankel, constraints } = formulate(problem);
  const fixed = constraints.filter(({ min, max }) => min === max).map(({ form: [[row]], min }) => ({ row, min }));
  const basis: Row[] = [];
  for (const row of new Set([...fixed.map(({ row }) => row), ...hankel.keys()])) {
    const rest = hankel[row].slice();
    for (const unit of [...basis, ...basis]) addScaled(rest, -dot(unit, rest), unit);
    const length = norm(rest);
    basis.push(rest.map((entry) => entry / length));
  }
  const directions = basis.map((unit) => Float64Array.from(hankel, (row) => dot(row, unit)));
  const base = new Float64Array(hankel.length);
  const shares = fixed.map(({ row, min }, i) => {
    const share = (min - base[row]) / directions[i][row];
    addScaled(base, share, directions[i]);
    return share;
  });
  return bestAmong(problem, base, directions.slice(fixed.length), dot(shares, shares));
}

/** The lower triangle of MM', where row (lag, c) of M is `signals[c]` from `lag` on. Rows a lag apart share their sum. */
function laggedGram(signals: Row[], rows: [lag: number, channel: number][], columns: number) {
  const indices = new Map(rows.map((row, i) => [row.join(), i]));
  const earlier = rows.map(([lag, c]) => indices.get([lag - 1, c].join()));
  const gram = rows.map((_, i) => new Float64Array(i + 1));
  for (const [i, [k, a]] of rows.entries()) {
    for (let j = 0; j <= i; j++) {
      const [[l, b], before, beside] = [rows[j], earlier[i], earlier[j]];
      const term = (at: number) => signals[a][k + at] * signals[b][l + at];
      gram[i][j] =
        before === undefined || beside === undefined
          ? dot(signals[a].subarray(k, k + columns), signals[b].subarray(l))
          : gram[before][beside] - term(-1) + term(columns - 1);
    }
  }
  return gram;
}

/**
 * For one exact input/output record with `l2` and `slack`, given its states. A column of H is fixed by its inputs and
 * its first state, so the Cholesky factor of their Gram matrix gives the trajectories for orthonormal z.
 */
export function regularisedPlantPlan(problem, plant: Plant, recorded: { u: number[][]; x: number[][] }) {
  const [depth, inputs, states] = [problem.past + problem.horizon, plant.B[0].length, plant.A.length];
  const rows = table(depth, inputs, (lag, c): [number, number] => [lag, c]).flat();
  for (let c = 0; c < states; c++) rows.push([0, inputs + c]);
  const signals = [...transpose(recorded.u), ...transpose(recorded.x)];
  const factor = cholesky(laggedGram(signals, rows, recorded.u.length - depth + 1));
  const follow = (causes: number[]) =>
    trajectory(
      plant,
      causes.slice(-states),
      table(depth, inputs, (k, c) => causes[k * inputs + c]),
    );
  const pastInputs = problem.initial.u.flat();
  const fixed = forward(factor.slice(0, pastInputs.length), pastInputs);
  const causes = factor.map((row) => dot(row.subarray(0, fixed.length), fixed));
  const directions = rows.slice(fixed.length).map((_, j) => follow(factor.map((row) => row[fixed.length + j] ?? 0)));
  return bestAmong(problem, follow(causes), directions, dot(fixed, fixed));
}
