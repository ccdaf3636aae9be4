import { InputError } from '../errors.js';
import { bySignal } from './channels.js';
import { interleave, sampleRule } from './check-data.js';
import { kindOfData, withoutDisturbances } from './check-goal.js';
import type { BySignal, CheckedInitial, CheckedProblem } from './checked.js';
import { readGrid, readRows, SQUARABLE } from './grid.js';
import { initialSchema } from './schema.js';
import { readObject } from './structure.js';

const NONE = new Float64Array(0);

/** With `past: "auto"` or `integralGain`, a signal may be longer than the window. */
function rowsGiven(value: unknown, past: number, autoPast: boolean, channels: number, path: string): number {
  if (typeof value === 'number') return past;
  const grid = readGrid(value, path, 'an array of numbers');
  const rows = grid.dimensions === 1 && channels > 1 ? 1 : grid.rows;
  if (rows >= past) return rows;
  if (!autoPast) return past;
  const fault = `past "auto" takes ${past} samples for this data, and ${path} has ${rows}`;
  throw new InputError('wrong_shape', `${fault}. Give at least ${past} rows, or set past to a number.`);
}

export function checkInitial(problem: CheckedProblem, initial: unknown): CheckedInitial {
  const { outputKey, inputs, disturbances, past, autoPast, integralGain, names } = problem;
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
    const mayBeLonger = autoPast || (past > 0 && integralGain !== undefined);
    const rows = mayBeLonger ? rowsGiven(value, wanted, autoPast, channels.length, path) : wanted;
    return readRows(value, rows, channels.length, path, rows > 1 ? sampleRule(channels, SQUARABLE) : SQUARABLE);
  };
  if (outputKey === 'x') {
    const previousU = fields.previousU === undefined ? new Float64Array(inputs) : read('previousU', 1, names.u);
    return { u: NONE, d: NONE, y: read('x', 1, names.y), previousU };
  }
  const all = bySignal((signal) => (names[signal].length > 0 ? read(signal, past, names[signal]) : NONE));
  const rowsOf = (signal: keyof typeof all): number => all[signal].length / names[signal].length || Infinity;
  const lastRows = (rows: number): BySignal<Float64Array> =>
    bySignal((signal) => (rowsOf(signal) > rows ? all[signal].slice(-rows * names[signal].length) : all[signal]));
  const { u, d, y } = lastRows(past);
  const rows = Math.min(rowsOf('u'), rowsOf('d'), rowsOf('y'));
  const history = integralGain && rows > past ? interleave(lastRows(rows), rows) : undefined;
  return { u, d, y, previousU: u.slice(-inputs), history };
}
