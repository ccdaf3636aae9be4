// The plain dense DeePC programme, given to HiGHS: its variables are z and the trajectory, tied by Hz = trajectory.
import loadHighs from 'highs';
import { costOf, type Form, type Formulation, formulate } from './formulation.js';
import { dot } from './linear-algebra.js';

let loading: ReturnType<typeof loadHighs> | undefined;

function compressed(lines: Form[]) {
  const starts = [0];
  for (const line of lines) starts.push(starts.at(-1) + line.length);
  const entries = lines.flat();
  return { starts, indices: entries.map(([index]) => index), values: entries.map(([, value]) => value) };
}

/** The trajectory's variables come first. */
function modelOf({ hankel, squares, constraints, l2 }: Formulation) {
  const numCols = hankel.length + hankel[0].length;
  const colCost = new Float64Array(numCols);
  const lowerColumns = Array.from({ length: numCols }, (_, j) => new Map([[j, j < hankel.length ? 0 : l2]]));
  for (const { form, target } of squares) {
    for (const [j, b] of form) {
      colCost[j] -= b * target;
      for (const [i, a] of form) if (i >= j) lowerColumns[j].set(i, (lowerColumns[j].get(i) ?? 0) + a * b);
    }
  }
  const ties = hankel.map((row, i) => ({
    form: [[i, -1], ...Array.from(row, (entry, j) => [hankel.length + j, entry])] as Form,
    min: 0,
    max: 0,
  }));
  const rows = [...ties, ...constraints];
  const numRows = rows.length;
  return {
    numCols,
    numRows,
    colCost,
    colLower: new Float64Array(numCols).fill(-Infinity),
    colUpper: new Float64Array(numCols).fill(Infinity),
    rowLower: rows.map(({ min }) => min),
    rowUpper: rows.map(({ max }) => max),
    matrix: { format: 'csr' as const, numRows, numCols, ...compressed(rows.map(({ form }) => form)) },
    hessian: {
      format: 'triangular' as const,
      dimension: numCols,
      ...compressed(lowerColumns.map((column) => [...column])),
    },
  };
}

/**
 * `seconds` is HiGHS's own run, without building the model. Its plans are right to about 1e-6. It wants data of
 * ordinary size, and often fails on exact data without `l2`, where z is not unique.
 */
export async function highsSolve(problem, { timeLimit = 60 } = {}) {
  loading ??= loadHighs();
  const highs = await loading;
  const formulation = formulate(problem);
  return highs.withModel(modelOf(formulation), (model) => {
    model.options.set({ output_flag: false, time_limit: timeLimit });
    const started = performance.now();
    // Unlike `model.run`, this reports a numerical failure by its status and does not throw.
    model.raw.run();
    const seconds = (performance.now() - started) / 1000;
    const { optimal, infeasible } = highs.constants.modelStatus;
    const status = model.getModelStatus();
    if (status !== optimal) return { status: status === infeasible ? 'infeasible' : 'failed', seconds };
    const { colValue } = model.getSolution();
    const z = colValue.slice(formulation.hankel.length);
    return {
      status: 'solved',
      ...formulation.planOf(colValue),
      cost: costOf(formulation, colValue, dot(z, z)),
      seconds,
    };
  });
}
