// A log is read, and its starting values are chosen, as by `webdeepc init`.
import { type Problem, type Progress, type Result, solve } from 'webdeepc';
import { InputError } from '../../src/errors.js';
import { formatPlan } from '../../src/io/format-plan.js';
import { openTable } from '../../src/io/read-table.js';
import { requireEvenSampling } from '../../src/io/sampling.js';
import { assignColumns, type Roles } from '../../src/io/start/column-roles.js';
import { startingProblem } from '../../src/io/start/starting-problem.js';
import type { FileTable } from '../../src/io/table.js';
import { type Channel, channelsOf } from '../../src/report/channels.js';
import { renderReport } from '../../src/report/report.js';
import { relayProgress, startJob } from './job.js';

export interface Log {
  rows: number;
  names: string[];
  numeric: readonly boolean[];
  roles: Roles;
}

export type Settings = Pick<Problem, 'horizon' | 'past' | 'reference' | 'weights' | 'bounds' | 'regularization'>;

export interface SolvedLog {
  result: Result;
  channels: Channel[];
  csv: string;
}

/** Workers have it; the page's types do not. */
declare const FileReaderSync: new () => { readAsArrayBuffer(file: Blob): ArrayBuffer };

let table: FileTable;
let lastRun: Parameters<typeof renderReport>[0];

function nameOf(column: number): string {
  return table.names?.[column] || `Column ${column + 1}`;
}

function guessRoles(): Roles {
  try {
    return assignColumns(table, {});
  } catch (error) {
    if (!(error instanceof InputError && error.code === 'missing_column')) throw error;
    return { inputs: [], outputs: [], outputKey: 'y', time: undefined, notes: [] };
  }
}

export function openLog(file: File, variable: string | undefined): Log {
  // Read at once, or a slow file could replace one that was chosen after it.
  table = openTable(new Uint8Array(new FileReaderSync().readAsArrayBuffer(file)), { name: file.name, variable });
  const { rows, numeric } = table;
  return { rows, numeric, names: numeric.map((_, column) => nameOf(column)), roles: guessRoles() };
}

export function suggestProblem(roles: Roles, window: Partial<Settings>): Omit<Problem, 'data'> {
  if (roles.inputs.length === 0 || roles.outputs.length === 0) {
    throw new Error('Choose at least one input and one output.');
  }
  if (roles.time !== undefined) requireEvenSampling(table, roles.time);
  return startingProblem(table, roles, window);
}

export async function solveLog(roles: Roles, settings: Settings): Promise<SolvedLog> {
  const [u, y] = [roles.inputs, roles.outputs].map((columns) => table.select(columns.map((column) => column + 1)));
  const problem: Problem = {
    ...suggestProblem(roles, settings),
    ...settings,
    data: roles.outputKey === 'x' ? { u, x: y } : { u, y },
    names: { u: roles.inputs.map(nameOf), [roles.outputKey]: roles.outputs.map(nameOf) },
  };
  const history: Progress[] = [];
  const relay = relayProgress('Solving');
  const onProgress = (progress: Progress): void => {
    history.push({ ...progress });
    relay(progress);
  };
  const result = await solve(problem, { signal: startJob(), onProgress });
  lastRun = { problem, result, history };
  return { result, channels: channelsOf(problem, result), csv: formatPlan(result, problem.names, 'csv') };
}

export function reportPlan(): string {
  return renderReport(lastRun);
}
