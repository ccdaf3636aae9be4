// A log is read, and its starting values are chosen, as by `webdeepc init`.
import { checkExcitation, type Problem, type Progress, type Result, solve } from 'webdeepc';
import { formatPlan } from '../../src/io/format-plan.js';
import { type Assignment, assignColumns, type Roles } from '../../src/io/start/column-roles.js';
import { type Draft, dataOf, draftProblem, type Wanted } from '../../src/io/start/draft.js';
import { openLog as openTable } from '../../src/io/start/open-log.js';
import { sampled } from '../../src/io/start/rates.js';
import type { FileTable, Shape, Units } from '../../src/io/table.js';
import { type Channel, channelsOf } from '../../src/report/channels.js';
import { type Findings, showShare } from '../../src/report/findings.js';
import { renderReport } from '../../src/report/report.js';
import { relayProgress, startJob } from './job.js';
import { type Trace, traceOf } from './trace.js';
import { judge, type Verdict } from './verdict.js';

export interface Log extends Assignment {
  rows: number;
  names: string[];
  numeric: readonly boolean[];
  transposed: boolean;
  /** Of an interleaved log: the column that tells its units apart, and their names there. */
  units?: Units;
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
/** Those of the last suggestion, which hold for its roles and step. */
let badReadings: { roles: string; found: Draft['badReadings'] } | undefined;
/** What the last check found, and for which form. */
let checked: { form: string; findings: Findings } | undefined;
let lastRun: Parameters<typeof renderReport>[0];

function nameOf(column: number): string {
  return table.names?.[column] || `Column ${column + 1}`;
}

/** `part` names a workbook's sheet, or another file's variable, or some signals of one record between commas. */
export function openLog(file: File, part: string | undefined, where?: Shape['where']): Promise<Log> {
  const open = async (): Promise<Log> => {
    const key = /\.xls[xm]$/i.test(file.name) ? 'sheet' : part?.includes(',') ? 'holding' : 'variable';
    const name = key === 'holding' ? part?.split(',')[0] : part;
    table = await openTable(new Uint8Array(await file.arrayBuffer()), { name: file.name, [key]: name, where });
    const { rows, units } = table;
    // With empty cells between its readings, a column is still a signal.
    const numeric = table.numeric.map((isNumeric, column) => isNumeric || table.readings(column).rows.length > 1);
    checked = badReadings = undefined;
    const assignment = assignColumns(table, {});
    const names = numeric.map((_, column) => nameOf(column));
    const notes = [...table.notes, ...assignment.notes];
    return { ...assignment, notes, rows, numeric, names, units, transposed: table.part.transposed ?? false };
  };
  // In turn, or a slow file could replace one that was chosen after it.
  const opened = opening.then(open, open);
  opening = opened;
  return opened;
}

/** With a `resample` step, or in long form, the plots show the samples that the roles lead to. */
export function traceColumns(columns: readonly number[], samples?: { roles: Roles; resample?: number }): Trace[] {
  const shown = samples ? sampled(table, samples.roles, samples.resample) : table;
  return columns.map((column) => traceOf(nameOf(column), shown.read([column])));
}

function requireRoles({ inputs, outputs }: Roles): void {
  if (inputs.length === 0 || outputs.length === 0) throw new Error('Choose at least one input and one output.');
}

export async function suggestProblem(roles: Roles, wanted: Wanted): Promise<Draft> {
  requireRoles(roles);
  const log = table;
  const { draftWithAdvice } = await import('../../src/io/start/advised-draft.js');
  const draft = await draftWithAdvice(log, roles, wanted);
  if (log === table) badReadings = { roles: JSON.stringify([roles, wanted.resample]), found: draft.badReadings };
  return draft;
}

function problemOf(roles: Roles, { rows, resample, ...settings }: Settings): Problem {
  requireRoles(roles);
  const bad = badReadings?.roles === JSON.stringify([roles, resample]) ? badReadings.found : [];
  const draft = draftProblem(table, roles, { rows, resample, ...settings }, bad);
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
  const findings = await checkExcitation(problemOf(roles, settings), { signal: startJob() });
  checked = { form: JSON.stringify([roles, settings]), findings };
  const verdict = judge(findings);
  const { holdingError } = findings.prediction ?? {};
  const holding = holdingError === undefined ? '' : ` Holding the last value gives ${showShare(holdingError)}.`;
  return { ...verdict, summary: verdict.summary + holding };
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
  const findings = checked?.form === JSON.stringify([roles, settings]) ? checked.findings : undefined;
  lastRun = { problem, result, history, findings };
  return { result, channels: channelsOf(problem, result), csv: formatPlan(result, problem.names, 'csv') };
}

export function lastProblem(): Problem {
  return lastRun.problem;
}

export function reportPlan(): string {
  return renderReport(lastRun);
}
