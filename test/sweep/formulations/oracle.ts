// The reference answer to a small problem in any formulation.
import type { DenseAnswer } from '../../support/dense-solve.js';
import { previousInputOf, rowsOf, scheduleOf, weightOf } from '../../support/formulation.js';
import { addScaled, dot, type Row, rootOf } from '../../support/linear-algebra.js';
import { channelFloors, planError } from '../../support/plan-error.js';
import { seededRandom } from '../../support/plants.js';
import { minimise, type Terms } from './quadratic.js';
import { signalsOf, trajectoriesOf } from './trajectories.js';

const mix = (weights: ArrayLike<number>, rows: Row[]) =>
  rows.reduce((sum, row, i) => addScaled(sum, weights[i], row), new Float64Array(rows[0].length));

function termsOf(problem) {
  const { horizon, past = 0, initial, weights = {}, reference = {}, bounds = {}, regularization = {} } = problem;
  const { key, inputs, disturbances, outputs } = signalsOf(problem);
  const { stages, one, z, residue } = trajectoriesOf(problem);
  const [u, d, y] = [[0, inputs], [inputs, inputs + disturbances], [-outputs]].map((part) =>
    stages.map((stage) => stage.slice(...part)),
  );
  const [U, Y] = [u.slice(past), y.slice(past)];
  const changes = U.map((stage, k) => stage.map((row, c) => (k ? addScaled(row.slice(), -1, U[k - 1][c]) : row)));
  const before = U.map((stage, k) => (k ? stage.map(() => 0) : previousInputOf(problem, inputs)));
  const terms: Terms = { squares: [], equalities: [], limits: [], hinges: [] };

  const penalise = (weight, rows: Row[], targets: number[]) => {
    for (const root of rootOf(weightOf(weight, rows.length)))
      terms.squares.push({ row: mix(root, rows), value: dot(root, targets) });
  };
  const price = (row: Row, value: number, l1 = 0, l2 = 0) => {
    if (l2) penalise(l2, [row], [value]);
    for (const sign of l1 ? [1, -1] : [])
      terms.hinges.push({ row: mix([sign], [row]), value: sign * value, l1, l2: 0 });
  };
  const hold = (rows: Row[][], values: number[][]) => {
    for (const [i, value] of values.flat().entries()) terms.equalities.push({ row: rows.flat()[i], value });
  };
  const { Q = 1, R = 1, terminalQ = Q, deltaR = 0 } = weights;
  for (let k = 0; k < horizon; k++) {
    penalise(k < horizon - 1 ? Q : terminalQ, Y[k], scheduleOf(reference[key], horizon, outputs, 0)[k]);
    penalise(R, U[k], scheduleOf(reference.u, horizon, inputs, 0)[k]);
    penalise(deltaR, changes[k], before[k]);
  }
  const { l2, l1, projection, slack, slackL1 } = regularization;
  for (const row of z) price(row, 0, l1, l2);
  for (const row of residue) price(row, 0, 0, projection);
  const measured = past ? rowsOf(initial.y) : [initial.x];
  if (past) hold(u, rowsOf(initial.u));
  if (slack || slackL1) for (const [i, value] of measured.flat().entries()) price(y.flat()[i], value, slackL1, slack);
  else hold(y, measured);
  if (disturbances) {
    const seen = past ? rowsOf(initial.d) : [];
    hold(d, [...seen, ...scheduleOf(problem.forecast?.d ?? seen.at(-1), horizon, disturbances, 0)]);
  }
  if (one) hold([[one]], [[1]]);

  const limit = (bound, rows: Row[][], first: number, offsets?: number[][]) => {
    const channels = rows[0].length;
    const [min, max] = ['min', 'max'].map((side) => scheduleOf(bound?.[side], horizon, channels, Number.NaN));
    const [[l1], [l2]] = ['l1', 'l2'].map((kind) => scheduleOf(bound?.soft?.[kind], 1, channels, 0));
    for (let k = first; k < horizon; k++) {
      for (const [c, row] of rows[k].entries()) {
        const offset = offsets?.[k][c] ?? 0;
        if (min[k][c] === max[k][c] && !bound.soft) hold([[row]], [[min[k][c] + offset]]);
        else {
          for (const [sign, edge] of [
            [1, max[k][c]],
            [-1, min[k][c]],
          ].filter(([, edge]) => Number.isFinite(edge))) {
            const term = { row: mix([sign], [row]), value: sign * (edge + offset) };
            if (!bound.soft) terms.limits.push(term);
            else if (l1[c] || l2[c]) terms.hinges.push({ ...term, l1: l1[c], l2: l2[c] });
          }
        }
      }
    }
  };
  limit(bounds.u, U, 0);
  limit(bounds[key], Y, Number(key === 'x'));
  limit(bounds.deltaU, changes, 0, before);
  for (const constraint of problem.constraints ?? []) {
    const coefficients = [...(constraint.u ?? Array(inputs).fill(0)), ...(constraint[key] ?? Array(outputs).fill(0))];
    limit(
      constraint,
      U.map((stage, k) => [mix(coefficients, [...stage, ...Y[k]])]),
      Number(key === 'x' && !constraint.u),
    );
  }
  return { terms, key, U, Y };
}

function solveOnce(problem) {
  const { terms, key, U, Y } = termsOf(problem);
  const { status, v } = minimise(terms);
  if (!v) return { status };
  const sum = (values: number[]) => values.reduce((a, b) => a + b, 0) / 2;
  const prices = terms.hinges.map(({ row, value, l1, l2 }) => {
    const excess = Math.max(0, dot(row, v) - value);
    return l1 * excess + l2 * excess ** 2;
  });
  const [u, y] = [U, Y].map((stages) => stages.map((stage) => stage.map((row) => dot(row, v))));
  return {
    status,
    plan: { u, [key]: y },
    cost: sum([...terms.squares.map(({ row, value }) => (dot(row, v) - value) ** 2), ...prices]),
    costScale: sum(terms.squares.map(({ row, value }) => (Math.abs(dot(row, v)) + Math.abs(value)) ** 2)),
  };
}

/** Solves twice, once with the data's last digits changed, to learn how far to trust the answer. */
export function solveFormulation(problem): DenseAnswer {
  const random = seededRandom(1);
  const shake = (_: string, value) => (typeof value === 'number' ? value * (1 + 1e-15 * random.between(-1, 1)) : value);
  const [main, other] = [problem, { ...problem, data: JSON.parse(JSON.stringify(problem.data), shake) }].map(solveOnce);
  const statusCertain = main.status !== 'unknown' && main.status === other.status;
  const { status, plan, cost, costScale } = main;
  if (!plan || !statusCertain) return { status, wellPosed: statusCertain, statusCertain, costCertain: false };
  const floors = channelFloors(problem, plan);
  const { norm, channel } = planError(other.plan, { ...plan, floors });
  const steady = norm <= 1e-8 && channel <= 1e-7;
  return { status, ...plan, cost, costScale, floors, wellPosed: steady, statusCertain, costCertain: steady };
}
