// A log is read, and its starting values are chosen, as by `webdeepc init`.
import { checkExcitation, type Problem, type Progress, type Result, solve } from 'webdeepc';
import { formatPlan } from '../../src/io/format-plan.js';
import { type Assignment, assignColumns, type Roles } from '../../src/io/start/column-roles.js';
import { type Draft, dataOf, draftProblem, type Wanted } from '../../src/io/start/draft.js';
import { openLog as openTable } from '../../src/io/start/open-log.js';
import type { FileTable } from '../../src/io/table.js';
import { type Channel, channelsOf } from '../../src/report/channels.js';
import { renderReport } from '../../src/report/report.js';
import { relayProgress, startJob } from './job.js';
import { type Trace, traceOf } from './trace.js';
import { judge, type Verdict } from './verdict.js';

export interface Log extends Assignment {
  rows: number;
  names: string[];
  numeric: readonly boolean[];
  transposed: boolean;
}

/** What the form sets. Where it sets nothing, the suggestion holds. */
export type Settings = Wanted & Partial<Omit<Problem, 'data' | 'past'>>;

export interface SolvedLog {
  result: Result;
  channels: Channel[];
  csv: string;
}

let table: FileTable;
let opening: Promise<unknown> = Promise.resolve();
let lastRun: Parameters<typeof renderReport>[0];

function nameOf(column: number): string {
  return table.names?.[column] || `Column ${column + 1}`;
}

/** `part` names a workbook's sheet, or another file's variable, or some signals of one record between commas. */
export function openLog(file: File, part: string | undefined): Promise<Log> {
  const open = async (): Promise<Log> => {
    const key = /\.xls[xm]$/i.test(file.name) ? 'sheet' : part?.includes(',') ? 'holding' : 'variable';
    const name = key === 'holding' ? part?.split(',')[0] : part;
    table = await openTable(new Uint8Array(await file.arrayBuffer()), { name: file.name, [key]: name });
    const { rows, numeric } = table;
    const assignment = assignColumns(table, {});
    const names = numeric.map((_, column) => nameOf(column));
    const notes = [...table.notes, ...assignment.notes];
    return { ...assignment, notes, rows, numeric, names, transposed: table.part.transposed ?? false };
  };
  // In turn, or a slow file could replace one that was chosen after it.
  const opened = opening.then(open, open);
  opening = opened;
  return opened;
}

export function traceColumns(columns: readonly number[]): Trace[] {
  return columns.map((column) => traceOf(nameOf(column), table.read([column])));
}

export function suggestProblem(roles: Roles, wanted: Wanted): Draft {
  if (roles.inputs.length === 0 || roles.outputs.length === 0) {
    throw new Error('Choose at least one input and one output.');
  }
  return draftProblem(table, roles, wanted);
}

function problemOf(roles: Roles, { rows, ...settings }: Settings): Problem {
  const draft = suggestProblem(roles, { rows, ...settings });
  return {
    ...draft.settings,
    ...settings,
    data: dataOf(table, roles, draft),
    names: {
      u: roles.inputs.map(nameOf),
      d: roles.disturbances.length > 0 ? roles.disturbances.map(nameOf) : undefined,
      [roles.outputKey]: roles.outputs.map(nameOf),
    },
  } as Problem;
}

export async function checkLog(roles: Roles, settings: Settings): Promise<Verdict> {
  return judge(await checkExcitation(problemOf(roles, settings), { signal: startJob() }));
}

export async function solveLog(roles: Roles, settings: Settings): Promise<SolvedLog> {
  const problem = problemOf(roles, settings);
  const history: Progress[] = [];
  const relay = relayProgress('Solving');
  const onProgress = (progress: Progress): void => {
    history.push({ ...progress });
    relay(progress);
  };
  const result = await solve(problem, { signal: startJob(), onProgress, includePrediction: true });
  lastRun = { problem, result, history };
  return { result, channels: channelsOf(problem, result), csv: formatPlan(result, problem.names, 'csv') };
}

export function reportPlan(): string {
  return renderReport(lastRun);
}
