// `outliers` judges outputs by their prediction. An input has none, but a wild value of it that was real has a response.
import { rowsWith } from '../rows.js';
import type { FileTable, Floats, Span } from '../table.js';
import type { Roles } from './column-roles.js';
import { meanOf } from './waveforms.js';

/** Deviations from its mean at which an input's value is wild. */
const WILD = 6;
/** Samples within which a response is looked for. */
const RESPONSE = 30;
const MOST_TOLD = 5;

function roughness(values: Floats): number {
  return meanOf(values, (row) => (values[row] - values[row - 1]) ** 2);
}

export function tellStrayInputs(table: FileTable, roles: Roles, range: Span): string[] {
  const notes: string[] = [];
  let usual: number[] | undefined;
  const isAnswered = (row: number): boolean => {
    usual ??= roles.outputs.map((index) => roughness(table.read([index], range)));
    const after = { start: Math.max(range.start, row - 1), end: Math.min(range.end, row + RESPONSE) };
    return usual.some((size, at) => roughness(table.read([roles.outputs[at]], after)) > 3 * size);
  };
  for (const index of [...roles.inputs, ...roles.disturbances]) {
    const values = table.read([index], range);
    const mean = meanOf(values);
    const limit = WILD * Math.sqrt(meanOf(values, (row) => (values[row] - mean) ** 2));
    const wild = rowsWith(values.length, (at) => Math.abs(values[at] - mean) > limit);
    // One hit that is answered shows that the input comes in pulses.
    if (wild.some((at) => isAnswered(range.start + at))) continue;
    for (const at of wild.slice(0, MOST_TOLD - notes.length)) {
      const where = `${table.source}, ${table.place(range.start + at, index)}, ${table.label(index)}`;
      const fault = `${Number(values[at].toPrecision(6))} is far from its other values, and no output responds`;
      notes.push(`${where}: ${fault}. If it is a bad reading, empty the cell: it spoils the fit, weights and bounds.`);
    }
  }
  return notes;
}
