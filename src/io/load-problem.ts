import { InputError } from '../errors.js';
import { checkProblemFile } from '../problem/file-schema.js';
import type { Matrix, Problem } from '../types.js';
import { ArrayTable } from './binary/array-table.js';
import { readLocalFile, unreadable } from './node-files.js';
import { parseProblemJson } from './problem-json.js';
import { openTable, type ReadOptions, toBytes, type Wishes } from './read-table.js';
import { requireEvenSampling } from './sampling.js';
import { type FilePart, type FileTable, type Span, transposedHint } from './table.js';
import { listSome, quote } from './wording.js';

export interface LoadOptions extends Pick<ReadOptions, 'maxUnpackedBytes'> {
  /** Gives a file's bytes. Its path is relative to the problem's, if that was given as a path. Default: Node's files. */
  readFile?: (path: string) => Uint8Array | ArrayBuffer | Promise<Uint8Array | ArrayBuffer>;
}

const SIGNALS = ['u', 'x', 'y', 'd'] as const;
type Signal = (typeof SIGNALS)[number];
type Column = string | number;
type Rows = Pick<FilePart, 'transposed'> & { rows?: [first: number, last: number] };
type ColumnsOfFile = FilePart & Rows & { file: string; time?: Column } & Partial<Record<Signal, Column[]>>;
type FilesOfSignals = Rows & Partial<Record<Signal, Matrix | string>>;
type ExperimentInFile = ColumnsOfFile | FilesOfSignals;
type Open = (file: string, part: FilePart & Wishes) => Promise<FileTable>;
type Loaded = Partial<Record<Signal, { samples: Matrix; names?: string[] }>>;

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
  const problem = json as Omit<Problem, 'data'> & { data: ExperimentInFile | ExperimentInFile[] };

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
  for (const experiment of experiments) {
    // Several short records of many channels can be sound; one such record cannot.
    const leastRows = experiments.length > 1 ? depth : Infinity;
    loaded.push(
      await ('file' in experiment ? loadColumns(experiment, open, depth) : loadSignals(experiment, open, leastRows)),
    );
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

async function loadColumns(experiment: ColumnsOfFile, open: Open, depth: number): Promise<Loaded> {
  const { file, variable, sheet, transposed, time } = experiment;
  const signals = SIGNALS.filter((signal) => experiment[signal]);
  const columns = [...signals.flatMap((signal) => experiment[signal]), time];
  const holding = columns.find((column) => typeof column === 'string');
  const table = await open(file, { variable, sheet, transposed, holding, byOrder: holding === undefined });
  if (columns.some((column) => typeof column === 'number')) {
    refuseSeveralVariables(table, 'Choose one with "variable", or give their names in place of column numbers');
  }
  const indices = signals.map((signal) => table.find(experiment[signal] ?? []));
  if (table.rows < depth || table.columns > 2 * table.rows) refuseTransposed(table, experiment);

  table.requireDistinct(indices.flat());
  const span = table.span(experiment.rows);
  if (time !== undefined) requireEvenSampling(table, table.find([time])[0], span);
  return Object.fromEntries(signals.map((signal, index) => [signal, takeSignal(table, signal, indices[index], span)]));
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
