// The nonlinear predictor's derivatives against central differences, on a random model.
import { afterAll, describe, expect, test } from 'vitest';
import { openHost } from '../../src/backend/cpu/index.js';
import { rowOf } from '../../src/backend/host.js';
import { Expansion } from '../../src/data/kernel/expansion.js';
import { symmetricEigen } from '../../src/linalg/eigen.js';
import { checkProblem } from '../../src/problem/check.js';
import { buildProgram } from '../../src/problem/program.js';
import { chooseScaling } from '../../src/problem/scaling.js';
import { Linearisation } from '../../src/solver/nonlinear/linearisation.js';
import { FADE_LENGTH } from '../../src/tuning.js';
import { dot, largest, multiply, table, transpose } from '../support/linear-algebra.js';
import { seededRandom } from '../support/plants.js';

const host = await openHost({ threads: 1 });
afterAll(() => host.dispose());
const random = seededRandom(1);
const [RECORDED, OUTPUTS, NUDGE] = [5, 2, 1e-5];

function dense(rows: number[][], size = 1) {
  const matrix = host.matrix(rows.length, rows[0].length);
  matrix.data.set(rows.flat().map((value) => size * value));
  return matrix;
}
const rowsOf = (matrix) => table(matrix.rows, matrix.columns, (i, j) => rowOf(matrix, i)[j]);
const differences = (f: (x: number[]) => number[], x: number[]) =>
  x.map((value, i) => {
    const [up, down] = [f(x.with(i, value + NUDGE)), f(x.with(i, value - NUDGE))];
    return up.map((entry, j) => (entry - down[j]) / (2 * NUDGE));
  });

function expectSame(found: ArrayLike<number>[], expected: ArrayLike<number>[]) {
  const [a, b] = [found, expected].map((rows) => rows.flatMap((row) => Array.from(row)));
  expect([a.length, largest(b) > 0.01]).toEqual([b.length, true]);
  expect(largest(a.map((value, i) => value - b[i]))).toBeLessThan(1e-7 * largest(b));
}

/** Its Gaussians read all but the oldest sample, where there are several. */
function drawModel(order: number, radius: number) {
  const affine = () => dense(random.matrix(OUTPUTS, order * RECORDED + 1), 0.2);
  return {
    order,
    radius,
    linear: affine(),
    correction: affine(),
    projection: dense(random.matrix(3, Math.max(1, order - 1) * RECORDED), 0.4),
    centres: dense(random.matrix(7, 3)),
    heights: dense(random.matrix(OUTPUTS, 7)),
  };
}

describe.each([
  ['within the record', 100],
  ['where the term fades', 0.2],
])('%s', (_, radius) => {
  test('one step has the value, the slopes and the curvature of its formula', () => {
    const model = drawModel(3, radius);
    const [[expansion], [x], [weights]] = [
      Expansion.several(host, model, 1),
      random.matrix(1, 15),
      random.matrix(1, OUTPUTS),
    ];
    const formula = (window: number[]) => {
      const z = rowsOf(model.projection).map((row) => dot(row, window.slice(RECORDED)));
      const bumps = rowsOf(model.centres).map((centre) =>
        Math.exp(-(Math.hypot(...z.map((v, i) => v - centre[i])) ** 2) / 2),
      );
      const fade = 1 / (1 + (Math.max(0, Math.hypot(...z) / radius - 1) / FADE_LENGTH) ** 2);
      const [linear, correction] = [model.linear, model.correction].map((map) =>
        rowsOf(map).map((row) => dot(row, [...window, 1])),
      );
      return rowsOf(model.heights).map((heights, c) => linear[c] + fade * (correction[c] + dot(heights, bumps)));
    };
    const slopesAt = (window: number[]) => {
      const slopes = host.matrix(OUTPUTS, window.length);
      expansion.moveTo(Float64Array.of(7, ...window), 1);
      expansion.writeSlopes(slopes);
      return rowsOf(slopes);
    };
    const hessian = differences((window) => multiply([weights], slopesAt(window))[0], x);
    expectSame(transpose(slopesAt(x)), differences(formula, x));
    expectSame([expansion.outputs], [formula(x)]);
    const [direction, curvature] = [new Float64Array(x.length), host.matrix(4, 4)];
    expansion.writeCurvature(Float64Array.from(weights), direction, curvature);
    const directions = [...rowsOf(model.projection).map((row) => [...Array(RECORDED).fill(0), ...row]), [...direction]];
    expectSame(
      multiply(
        transpose(directions).map((row) => [...row]),
        multiply(rowsOf(curvature), directions),
      ),
      hessian,
    );
  });

  test.each([3, 0])(
    'a horizon with a past of %i has the sensitivities and the Hessian of its simulation',
    async (past) => {
      const key = past ? 'y' : 'x';
      const { problem, scanData } = checkProblem({
        data: { u: random.matrix(60, 2), d: random.matrix(60, 1), [key]: random.matrix(60, OUTPUTS) },
        predictor: 'nonlinear',
        past: past || undefined,
        horizon: 6,
        weights: { deltaR: 1 },
        constraints: [{ u: [1, 0], [key]: [2, -1], max: 1 }],
      });
      const scaling = chooseScaling(problem, await scanData(() => undefined));
      const order = Math.max(1, past);
      const linearisation = new Linearisation(
        host,
        buildProgram(host, problem, scaling, 'plan'),
        drawModel(order, radius),
      );
      const { inputRows, basis } = linearisation;
      const [[start], [force]] = [random.matrix(1, scaling.rows), random.matrix(1, scaling.rows)];
      const task = { unit: 2, load: Float64Array.of(0.1, -0.2) };
      const simulate = (inputs: number[]) => {
        const trajectory = Float64Array.from(start);
        for (const [i, row] of inputRows.entries()) trajectory[row] = inputs[i];
        linearisation.moveTo(trajectory, task, true);
        return [...trajectory];
      };
      const sensitivitiesAt = (inputs: number[]) => {
        simulate(inputs);
        linearisation.differentiate();
        return rowsOf({ ...basis, columns: inputs.length });
      };
      const inputs = inputRows.map((row) => start[row]);
      const expected = differences(simulate, inputs);
      const hessian = differences((given) => multiply([force], sensitivitiesAt(given))[0], inputs);
      expectSame(transpose(sensitivitiesAt(inputs)), expected);
      const found = host.matrix(basis.columns, basis.columns);
      linearisation.writeCurvature(found, linearisation.adjoints(Float64Array.from(force)), task);
      const lower = (rows: number[][]) => rows.slice(0, inputs.length).map((row, i) => row.slice(0, i + 1));
      expectSame(lower(rowsOf(found)), lower(hessian));
    },
  );
});

test('symmetricEigen finds a given spectrum, with a repeated value and a zero', () => {
  const [v] = random.matrix(1, 5);
  const reflection = table(5, 5, (i, j) => Number(i === j) - (2 * v[i] * v[j]) / dot(v, v));
  const diagonal = (values: number[]) => table(5, 5, (i, j) => (i === j ? values[i] : 0));
  const matrix = multiply(reflection, multiply(diagonal([2, -1, 0, 5, 2]), reflection));
  const { values, vectors } = symmetricEigen(host, dense(matrix));
  expectSame([values], [[5, 2, 2, 0, -1]]);
  expectSame(multiply(rowsOf(vectors), matrix), multiply(diagonal(values), rowsOf(vectors)));
});
