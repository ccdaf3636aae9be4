import { InputError } from '../errors.js';
import { checkProblemFile } from '../problem/file-schema.js';
import type { Matrix, Problem } from '../types.js';
import { ArrayTable } from './binary/array-table.js';
import { readLocalFile, unreadable } from './node-files.js';
import { parseProblemJson } from './problem-json.js';
import { openTable, type ReadOptions, toBytes, type Wishes } from './read-table.js';
import { atStamps, resampled } from './reshape/grid.js';
import { LongTable } from './reshape/long-form.js';
import { rowsWhere } from './reshape/where.js';
import { requireEvenSampling } from './sampling.js';
import { type FilePart, type FileTable, type Shape, type Span, transposedHint } from './table.js';
import { listSome, quote } from './wording.js';

export interface LoadOptions extends Pick<ReadOptions, 'maxUnpackedBytes'> {
  /** Gives a file's bytes. Its path is relative to the problem's, if that was given as a path. Default: Node's files. */
  readFile?: (path: string) => Uint8Array | ArrayBuffer | Promise<Uint8Array | ArrayBuffer>;
}

const SIGNALS = ['u', 'x', 'y', 'd'] as const;
type Signal = (typeof SIGNALS)[number];
type Column = string | number;
type Rows = Pick<FilePart, 'transposed'> & { rows?: [first: number, last: number] };
type ColumnsOfFile = FilePart &
  Shape &
  Rows & { file: string; time?: Column; resample?: number } & Partial<Record<Signal, Column[]>>;
type FilesOfSignals = Rows & Partial<Record<Signal, Matrix | string>>;
type ExperimentInFile = ColumnsOfFile | FilesOfSignals;
type ProblemInFile = Omit<Problem, 'data'> & { data: ExperimentInFile | ExperimentInFile[]; $comment?: string };
type Open = (file: string, part: FilePart & Wishes) => Promise<FileTable>;
type Loaded = Partial<Record<Signal, { samples: Matrix; names?: string[] }>>;

/** An experiment's table in its final shape, and where its signals stand in it. */
interface Columns {
  table: FileTable;
  time: number | undefined;
  signals: [Signal, number[]][];
}

/** Reads a problem file and the data files it names. The result is ready for `solve`. */
export async function loadProblem(
  file: string | Uint8Array | ArrayBuffer,
  options: LoadOptions = {},
): Promise<Problem> {
  const read = async (path: string): Promise<Uint8Array> => {
    try {
      return toBytes(await (options.readFile ?? readLocalFile)(path));
    } catch (cause) {
      throw unreadable(path, cause);
    }
  };
  const isPath = typeof file === 'string';
  const json = parseProblemJson(isPath ? await read(file) : toBytes(file), isPath ? file : 'The problem file');
  checkProblemFile(json);
  const { $comment: _, ...problem } = json as ProblemInFile;

  const folder = isPath ? file.replace(/[^/\\]*$/, '') : '';
  // The pieces of one log follow each other, and the log is read once for them all.
  let latest: { key: string; table: FileTable } | undefined;
  const open: Open = async (relative, part) => {
    const name = /^(?:[/\\]|[a-z]+:[/\\])/i.test(relative) ? relative : folder + relative;
    const key = JSON.stringify([name, part]);
    if (latest?.key !== key) {
      const { maxUnpackedBytes } = options;
      latest = { key, table: await openTable(await read(name), { ...part, name, maxUnpackedBytes }) };
    }
    return latest.table;
  };
  const depth = problem.horizon + (problem.past === 'auto' ? 1 : (problem.past ?? 0));
  const experiments = [problem.data].flat();
  const loaded: Loaded[] = [];
  let log: { key: string; columns: Columns } | undefined;
  for (const experiment of experiments) {
    // Several short records of many channels can be sound; one such record cannot.
    const leastRows = experiments.length > 1 ? depth : Infinity;
    if ('file' in experiment) {
      const key = JSON.stringify({ ...experiment, rows: undefined });
      if (log?.key !== key) log = { key, columns: await findColumns(experiment, open, depth) };
      loaded.push(takeColumns(log.columns, experiment.rows));
    } else loaded.push(await loadSignals(experiment, open, leastRows));
  }

  const data = loaded.map((signals) =>
    Object.fromEntries(Object.entries(signals).map(([key, { samples }]) => [key, samples])),
  );
  const found = Object.entries(loaded[0] ?? {}).flatMap(([key, { names }]) => (names ? [[key, names]] : []));
  const names = found.length > 0 ? { names: { ...Object.fromEntries(found), ...problem.names } } : {};
  return { ...problem, data: Array.isArray(problem.data) ? data : data[0], ...names } as Problem;
}

function takeSignal(table: FileTable, signal: Signal, indices: number[], span: Span): NonNullable<Loaded[Signal]> {
  const { names } = table;
  return {
    samples: { data: table.take(indices, span), shape: [span.end - span.start, indices.length] },
    names: names && indices.map((index, channel) => names[index] || `${signal}${channel + 1}`),
  };
}

/** Only where the experiment does not say which way the file lies. */
function refuseTransposed(table: FileTable, { transposed }: Rows): void {
  if (transposed !== undefined || table.names || table.columns <= table.rows) return;
  if (table.rows === 1) throw new InputError('too_few_samples', `${table.source} has only one row of numbers.`);
  throw new InputError('wrong_shape', `${table.source}: ${transposedHint(table)}`);
}

/** The columns of several variables have no order that a user could count on. */
function refuseSeveralVariables(table: FileTable, advice: string): void {
  if (!(table instanceof ArrayTable && table.variables)) return;
  const variables = listSome(table.variables.map(quote));
  throw new InputError('ambiguous_file', `${table.source} holds the arrays ${variables}. ${advice}.`);
}

async function findColumns(experiment: ColumnsOfFile, open: Open, depth: number): Promise<Columns> {
  const { file, variable, sheet, transposed, where, long, resample } = experiment;
  const keys = SIGNALS.filter((signal) => experiment[signal]);
  const columns = [...(long ? [long.name, long.value] : keys.flatMap((signal) => experiment[signal])), experiment.time];
  const holding = columns.find((column) => typeof column === 'string');
  const opened = await open(file, { variable, sheet, transposed, holding, byOrder: holding === undefined });
  if (columns.some((column) => typeof column === 'number')) {
    refuseSeveralVariables(opened, 'Choose one with "variable", or give their names in place of column numbers');
  }
  const chosen = where ? rowsWhere(opened, where) : opened;
  const findTime = (): number => chosen.find([experiment.time ?? 0])[0];
  const table = long ? new LongTable(chosen, long, findTime()) : chosen;
  const signals = keys.map((signal): [Signal, number[]] => [signal, table.find(experiment[signal] ?? [])]);
  if (opened.rows < depth || opened.columns > 2 * opened.rows) refuseTransposed(opened, experiment);
  const among = (...some: Signal[]): number[] =>
    signals.flatMap(([key, indices]) => (some.includes(key) ? indices : []));
  table.requireDistinct(among(...SIGNALS));
  if (experiment.time === undefined) return { table, time: undefined, signals };

  const timed = { time: long ? 0 : findTime(), held: among('u', 'd'), outputs: among('x', 'y') };
  if (resample) return { table: resampled(table, timed, resample), time: undefined, signals };
  return { table: long ? atStamps(table, timed) : table, time: timed.time, signals };
}

function takeColumns({ table, time, signals }: Columns, rows: Rows['rows']): Loaded {
  const span = table.span(rows);
  if (time !== undefined) requireEvenSampling(table, time, span);
  return Object.fromEntries(signals.map(([signal, indices]) => [signal, takeSignal(table, signal, indices, span)]));
}

/** A file with more columns than rows, and fewer rows than `leastRows`, is taken to be transposed. */
async function loadSignals(experiment: FilesOfSignals, open: Open, leastRows: number): Promise<Loaded> {
  const loaded: Loaded = {};
  for (const signal of SIGNALS) {
    const given = experiment[signal];
    if (typeof given === 'string') {
      const table = await open(given, { transposed: experiment.transposed, preferred: signal, byOrder: true });
      refuseSeveralVariables(table, `None is named "${signal}": use the form {"file", "u", "x" or "y"} to choose`);
      if (table.rows < leastRows) refuseTransposed(table, experiment);
      loaded[signal] = takeSignal(table, signal, [...table.numeric.keys()], table.span(experiment.rows));
    } else if (given) loaded[signal] = { samples: given };
  }
  return loaded;
}
