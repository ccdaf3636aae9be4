import { InputError } from '../errors.js';
import { sampleRule } from './check-data.js';
import { kindOfData, withoutDisturbances } from './check-goal.js';
import type { CheckedInitial, CheckedProblem } from './checked.js';
import { readGrid, readRows, SQUARABLE } from './grid.js';
import { initialSchema } from './schema.js';
import { readObject } from './structure.js';

const NONE = new Float64Array(0);

/** With `past: "auto"` a signal may be longer than the window. */
function rowsGiven(value: unknown, past: number, channels: number, path: string): number {
  if (typeof value === 'number') return past;
  const grid = readGrid(value, path, 'an array of numbers');
  const rows = grid.dimensions === 1 && channels > 1 ? 1 : grid.rows;
  if (rows >= past) return rows;
  const fault = `past "auto" takes ${past} samples for this data, and ${path} has ${rows}`;
  throw new InputError('wrong_shape', `${fault}. Give at least ${past} rows, or set past to a number.`);
}

export function checkInitial(problem: CheckedProblem, initial: unknown): CheckedInitial {
  const { outputKey, inputs, disturbances, past, autoPast, names } = problem;
  const window = `{u, ${disturbances ? 'd, ' : ''}y}, with one row for each past sample`;
  const form = outputKey === 'x' ? `{x, previousU?}${disturbances ? ', and d goes in forecast' : ''}` : window;
  const misfit = (code: InputError['code'], fault: string): InputError =>
    new InputError(code, `${fault}. With ${kindOfData(outputKey)}, initial is ${form}.`);
  if (initial === undefined) throw misfit('missing_key', 'initial is required');
  const fields = readObject(initialSchema, initial, 'initial');
  if (fields.d !== undefined && disturbances === 0) throw withoutDisturbances('initial.d');
  for (const key of outputKey === 'x' ? ['u', 'd', 'y'] : ['x', 'previousU']) {
    if (fields[key] !== undefined) throw misfit('unknown_key', `initial.${key} does not go with this data`);
  }
  const read = (key: string, wanted: number, channels: readonly string[]): Float64Array => {
    const [value, path] = [fields[key], `initial.${key}`];
    if (value === undefined) throw misfit('missing_key', `${path} is required`);
    const rows = autoPast ? rowsGiven(value, wanted, channels.length, path) : wanted;
    const all = readRows(value, rows, channels.length, path, rows > 1 ? sampleRule(channels, SQUARABLE) : SQUARABLE);
    return rows === wanted ? all : all.slice(-wanted * channels.length);
  };
  if (outputKey === 'x') {
    const previousU = fields.previousU === undefined ? new Float64Array(inputs) : read('previousU', 1, names.u);
    return { u: NONE, d: NONE, y: read('x', 1, names.y), previousU };
  }
  const u = read('u', past, names.u);
  const d = disturbances ? read('d', past, names.d) : NONE;
  return { u, d, y: read('y', past, names.y), previousU: u.slice(-inputs) };
}
