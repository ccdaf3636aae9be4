import { InputError } from '../errors.js';
import { checkProblemFile } from '../problem/file-schema.js';
import type { Matrix, Problem } from '../types.js';
import { ArrayTable } from './binary/array-table.js';
import { readLocalFile, unreadable } from './node-files.js';
import { parseProblemJson } from './problem-json.js';
import { openTable, type ReadOptions, toBytes } from './read-table.js';
import { requireEvenSampling } from './sampling.js';
import { type FileTable, transposedHint } from './table.js';
import { listSome, quote } from './wording.js';

export interface LoadOptions extends Pick<ReadOptions, 'maxUnpackedBytes'> {
  /** Gives a file's bytes. Its path is relative to the problem's, if that was given as a path. Default: Node's files. */
  readFile?: (path: string) => Uint8Array | ArrayBuffer | Promise<Uint8Array | ArrayBuffer>;
}

const SIGNALS = ['u', 'x', 'y'] as const;
type Signal = (typeof SIGNALS)[number];
type Column = string | number;
type ColumnsOfFile = { file: string; variable?: string; time?: Column } & Partial<Record<Signal, Column[]>>;
type ExperimentInFile = ColumnsOfFile | Partial<Record<Signal, Matrix | string>>;
type Open = (file: string, variable: string | undefined, preferred?: string) => Promise<FileTable>;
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
  const open: Open = async (relative, variable, preferred) => {
    const name = /^(?:[/\\]|[a-z]+:[/\\])/i.test(relative) ? relative : folder + relative;
    return openTable(await read(name), { name, variable, maxUnpackedBytes: options.maxUnpackedBytes }, preferred);
  };
  const depth = problem.horizon + (problem.past ?? 0);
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

function takeSignal(table: FileTable, signal: Signal, indices: number[]): NonNullable<Loaded[Signal]> {
  const { names } = table;
  return {
    samples: { data: table.take(indices), shape: [table.rows, indices.length] },
    names: names && indices.map((index, channel) => names[index] || `${signal}${channel + 1}`),
  };
}

function transposed(table: FileTable): InputError {
  return new InputError('wrong_shape', `${table.source}: ${transposedHint(table)}`);
}

/** The columns of several variables have no order that a user could count on. */
function refuseSeveralVariables(table: FileTable, advice: string): void {
  if (!(table instanceof ArrayTable && table.variables)) return;
  const variables = listSome(table.variables.map(quote));
  throw new InputError('ambiguous_file', `${table.source} holds the arrays ${variables}. ${advice}.`);
}

async function loadColumns(experiment: ColumnsOfFile, open: Open, depth: number): Promise<Loaded> {
  const table = await open(experiment.file, experiment.variable);
  const signals = SIGNALS.filter((signal) => experiment[signal]);
  const { time } = experiment;
  if ([...signals.flatMap((signal) => experiment[signal]), time].some((column) => typeof column === 'number')) {
    refuseSeveralVariables(table, 'Choose one with "variable", or give their names in place of column numbers');
  }
  const indices = signals.map((signal) => table.find(experiment[signal] ?? []));
  const wide = table.columns > table.rows && (table.rows < depth || table.columns > 2 * table.rows);
  if (wide && !table.names) throw transposed(table);

  table.requireDistinct(indices.flat());
  if (time !== undefined) requireEvenSampling(table, table.find([time])[0]);
  return Object.fromEntries(signals.map((signal, index) => [signal, takeSignal(table, signal, indices[index])]));
}

/** A file with more columns than rows, and fewer rows than `leastRows`, is taken to be transposed. */
async function loadSignals(
  experiment: Partial<Record<Signal, Matrix | string>>,
  open: Open,
  leastRows: number,
): Promise<Loaded> {
  const loaded: Loaded = {};
  for (const signal of SIGNALS) {
    const given = experiment[signal];
    if (typeof given === 'string') {
      const table = await open(given, undefined, signal);
      refuseSeveralVariables(table, `None is named "${signal}": use the form {"file", "u", "x" or "y"} to choose`);
      if (table.columns > table.rows && table.rows < leastRows && !table.names) throw transposed(table);
      loaded[signal] = takeSignal(table, signal, [...table.numeric.keys()]);
    } else if (given) loaded[signal] = { samples: given };
  }
  return loaded;
}
