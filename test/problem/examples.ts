import { checkInitial, checkProblem } from '../../src/problem/check.js';
import { outputProblem, stateProblem } from '../support/plants.js';

/** 3 states, 2 inputs, horizon 8, 72 samples. */
export const withStates = (changes = {}) => ({ ...stateProblem({ samples: 72 }).problem, ...changes });
/** 2 inputs, 3 outputs, past 4, horizon 8, 200 samples. */
export const withOutputs = (changes = {}) => ({ ...outputProblem({ outputs: 3 }).problem, ...changes });

export async function checkAll(value) {
  const { problem, scanData } = checkProblem(value);
  return { problem, initial: checkInitial(problem, value.initial), data: await scanData(() => undefined) };
}

/** The error's code and message. */
export async function refusal(work: () => unknown) {
  try {
    await work();
  } catch (error) {
    return `${error.code}: ${error.message}`;
  }
  return 'accepted';
}

export const typed = (rows: number[][], Type = Float64Array) => ({
  data: Type.from(rows.flat()),
  shape: [rows.length, rows[0].length],
});
export const turned = (rows: number[][]) => rows[0].map((_, c) => rows.map((row) => row[c]));
export const withEntry = (rows, row: number, column: number, entry) => rows.with(row, rows[row].with(column, entry));
