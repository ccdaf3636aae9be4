import Papa from 'papaparse';
import { InputError } from '../errors.js';
import type { Problem, Result } from '../types.js';
import { channelNames } from './channel-names.js';

/** What a spreadsheet would take for a formula, even behind blanks. */
const FORMULA = /^\s*[=+\-@＝＋－＠]|^[\t\r]/;

/** CSV has a row a step under the channels' names. JSON is the whole result, with `names` added. */
export function formatPlan(result: Result, names: Problem['names'], format: 'csv' | 'json'): string {
  const key = result.x ? 'x' : 'y';
  const inputNames = channelNames('u', result.u[0]?.length ?? 0, names);
  const outputNames = channelNames(key, result[key]?.[0]?.length ?? 0, names);
  if (format === 'json') return `${JSON.stringify({ ...result, names: { u: inputNames, [key]: outputNames } })}\n`;
  if (format !== 'csv') throw new InputError('invalid_option', `A plan's format is "csv" or "json", not "${format}".`);

  // Where semicolons or tabs separate cells, one in a bare name could start a cell of its own.
  const options = { escapeFormulae: FORMULA, quotes: (name: string) => /[;\t]/.test(name) };
  const header = Papa.unparse([['step', ...inputNames, ...outputNames]], options);
  const rows = result.u.map((inputs, step) => [step, ...inputs, ...(result[key]?.[step] ?? [])].join(','));
  // Without the mark, Excel reads UTF-8 as a code page.
  const mark = /\P{ASCII}/u.test(header) ? '\ufeff' : '';
  return `${mark}${[header, ...rows].join('\n')}\n`;
}
