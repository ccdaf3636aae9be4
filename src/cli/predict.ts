import { extname } from 'node:path';
import { predict } from '../api/solve.js';
import { InputError } from '../errors.js';
import { channelNames } from '../io/channel-names.js';
import { readLocalFile } from '../io/node-files.js';
import { parseProblemJson } from '../io/problem-json.js';
import { openTable } from '../io/read-table.js';
import type { FileTable } from '../io/table.js';
import { count, listSome, quote } from '../io/wording.js';
import { checkProblem, checkSchedule } from '../problem/check.js';
import type { CheckedProblem } from '../problem/checked.js';
import { isRecord } from '../problem/structure.js';
import { showNumber } from '../report/numbers.js';
import type { Problem, Result, Schedule } from '../types.js';
import { EXIT } from './exit.js';
import { interruptible } from './interrupt.js';
import { loadWithInputs } from './load.js';
import { requireOutputs, type SolveFlags, writePlan } from './planning.js';
import { describeStatus } from './summary.js';
import { type Field, printable, printFields, printJson, printWarning, withProgress } from './terminal.js';

const SHOWN_CHANNELS = 8;

interface PredictFlags extends Pick<SolveFlags, 'json' | 'out' | 'backend' | 'threads'> {
  inputs: string;
}

/** By name where the file has the inputs' names, as a plan has; otherwise all its columns, in order. */
function inputColumns(table: FileTable, names: readonly string[]): number[] {
  // A written plan guards a name that a spreadsheet would take for a formula.
  const named = names.map((name) => table.names?.findIndex((given) => given === name || given === `'${name}`) ?? -1);
  if (!named.includes(-1)) return named;
  if (table.columns === names.length && named.every((column) => column < 0)) return [...names.keys()];
  const wanted = `columns named ${listSome(names.map(quote))}, or exactly ${count(names.length, 'column')} with none of these names`;
  throw new InputError(
    'missing_column',
    `${table.source} has ${count(table.columns, 'column')}. The inputs need ${wanted}.`,
  );
}

async function readInputs(path: string, { horizon, inputs, names }: CheckedProblem): Promise<Schedule> {
  const bytes = await readLocalFile(path);
  if (extname(path).toLowerCase() === '.json') {
    const json = parseProblemJson(bytes, path);
    return {
      data: checkSchedule(isRecord(json) ? json.u : json, horizon, inputs, `u in ${path}`),
      shape: [horizon, inputs],
    };
  }
  const table = await openTable(bytes, { name: path, preferred: 'u' });
  const data = table.take(inputColumns(table, names.u));
  if (table.rows === horizon) return { data, shape: [horizon, inputs] };
  if (table.rows === 1) return data;
  const wanted = `one for each of the ${horizon} steps of the horizon, or one for all`;
  throw new InputError('wrong_shape', `${path} has ${count(table.rows, 'row')}. The inputs need ${wanted}.`);
}

function printResponse({ x, y }: Result, names: Problem['names']): void {
  const response = x ?? y ?? [];
  const heading = channelNames(x ? 'x' : 'y', response[0].length, names).map(printable);
  const rows = [
    ['step', ...heading],
    ...response.map((row, step) => [`${step}`, ...row.map((value) => showNumber(value, 6))]),
  ];
  const shown = rows.map((row) => row.slice(0, 1 + SHOWN_CHANNELS));
  const widths = shown[0].map((_, c) => shown.reduce((most, row) => Math.max(most, row[c].length), 0));
  const lines = shown.map((row) => row.map((cell, c) => cell.padStart(widths[c])).join('  '));
  if (heading.length > SHOWN_CHANNELS) lines.push(`--out and --json give all ${heading.length} channels.`);
  process.stdout.write(`\n${lines.join('\n')}\n`);
}

export async function predictCommand(path: string, flags: PredictFlags): Promise<void> {
  const { inputs: inputsPath, json, out, ...options } = flags;
  const { problem, inputs: files } = await loadWithInputs(path);
  requireOutputs(flags, [...files, inputsPath]);
  const inputs = await readInputs(inputsPath, checkProblem(problem).problem);
  const result = await withProgress('Predicting', () =>
    interruptible((signal) => predict(problem, inputs, { ...options, signal })),
  );
  try {
    if (out) writePlan(out, result, problem.names);
  } finally {
    if (json) printJson(result);
    else {
      printFields([...describeStatus(result), ...(out ? [['Response', out] satisfies Field] : [])]);
      if (result.status === 'solved') printResponse(result, problem.names);
    }
    for (const { message, code } of result.warnings) printWarning(`${message} [${code}]`);
  }
  process.exitCode = result.status === 'solved' ? EXIT.success : EXIT.unsolved;
}
