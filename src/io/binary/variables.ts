// Chooses, among the variables of a .mat or .npz file, the arrays that make one record.
import { InputError } from '../../errors.js';
import { roleOfName } from '../role-names.js';
import { FEWEST_SAMPLES, groupBy } from '../table.js';
import { listSome, quote } from '../wording.js';
import { ArrayTable, type Naming } from './array-table.js';
import { matrixShape, type StoredArray, turned } from './stored-array.js';

/** Its values are unpacked only when it is read. */
export interface ArrayVariable extends Naming {
  shape: number[];
  read(source: string): StoredArray;
  /** The rows at which a further experiment begins. */
  breaks?: number[];
  isDates?: boolean;
}

/** An entry of the file. `kind` is what it is instead of a real array, such as "a cell array". */
export type Variable = ArrayVariable | { name: string; kind: string; className?: string };

export interface Choice {
  /** An array, or a struct whose arrays to choose from. */
  variable?: string;
  transposed?: boolean;
  /** The name of a column that the record should have. */
  holding?: string;
  /** Whether columns will be taken by their order. A lone matrix is then meant, whatever lies in cells beside it. */
  byOrder?: boolean;
}

interface Candidate {
  variable: ArrayVariable;
  rows: number;
  columns: number;
  isTurned: boolean;
}

/** `objects` is advice on the file's objects, which cannot be read. */
export function tableOfVariables(
  variables: readonly Variable[],
  file: string,
  choice: Choice,
  objects?: string,
): ArrayTable {
  const { transposed = false } = choice;
  const refuse = (code: InputError['code'], fault: string, listed = variables): InputError =>
    new InputError(
      objects ? 'unsupported_format' : code,
      [`${file}${fault}.`, contents(listed), objects ?? []].flat().join(' '),
    );
  const wanted = choice.variable === undefined ? undefined : find(variables, choice.variable);
  if (choice.variable !== undefined && !wanted)
    throw refuse('missing_variable', ` has no variable ${quote(choice.variable)}`);

  const candidates = variables
    .filter((variable) => 'shape' in variable)
    .filter(({ name }) => !wanted || (name.startsWith(wanted.name) && /^[.({]/.test(name.slice(wanted.name.length))))
    .map((variable) => candidateOf(variable, transposed))
    .filter(({ rows }) => rows > 1);
  const isOneArray = wanted && 'shape' in wanted;
  if (!isOneArray && candidates.length === 0) {
    if (!wanted) throw refuse('missing_variable', ' holds no matrix of real numbers');
    throw refuse('unsupported_format', `: ${quote(wanted.name)} is ${wanted.kind}, not an array of real numbers`);
  }
  const chosen = isOneArray ? [candidateOf(wanted, transposed)] : chooseRecord(candidates, choice);
  if (!chosen) {
    const ways =
      'Choose an array or a struct with "variable" (for init, --variable), or name equally long signals (--u and --y)';
    throw refuse(
      'ambiguous_file',
      ` holds several arrays that are not one record. ${ways}`,
      asRecords(variables, candidates),
    );
  }

  const sourceOf = ({ variable }: Candidate): string => `${file}, variable ${quote(variable.name)}`;
  const arrays = chosen.map((one) =>
    (one.isTurned ? turned : (array: StoredArray) => array)(one.variable.read(sourceOf(one))),
  );
  const [first] = chosen;
  const isSingle = chosen.length === 1;
  const table = isSingle
    ? new ArrayTable(sourceOf(first), arrays)
    : new ArrayTable(
        file,
        arrays,
        chosen.map(({ variable }) => variable),
      );
  table.part = { variable: isSingle && candidates.length > 1 ? first.variable.name : choice.variable };
  table.flaws = [...new Set(chosen.flatMap(({ variable }) => variable.breaks ?? []))]
    .sort((a, b) => a - b)
    .map((start) => ({
      start,
      end: start,
      code: 'uneven_time',
      place: table.place(start),
      fault: 'another experiment begins',
    }));
  const taken = new Set(chosen.map(({ variable }) => variable));
  const others = candidates.filter(({ variable, rows }) => !taken.has(variable) && rows >= FEWEST_SAMPLES);
  const unread = listSome(
    others.map(({ variable }) => describe(variable)),
    8,
  );
  table.notes = [
    unread && `${file}: not part of the record of ${table.rows} samples: ${unread}.`,
    objects ?? '',
  ].filter(Boolean);
  return table;
}

function candidateOf(variable: ArrayVariable, transposed: boolean): Candidate {
  const [rows, columns] = variable.shape.includes(0) ? [0, 0] : (matrixShape(variable.shape) ?? [0, 0]);
  const candidate = { variable, rows, columns, isTurned: false };
  return transposed && !variable.breaks ? turn(candidate) : candidate;
}

function turn(candidate: Candidate): Candidate {
  const { variable, rows, columns, isTurned } = candidate;
  return columns === 1 ? candidate : { variable, rows: columns, columns: rows, isTurned: !isTurned };
}

function find(variables: readonly Variable[], wanted: string): Variable | undefined {
  const alike = variables.filter(({ name }) => name.toLowerCase() === wanted.trim().toLowerCase());
  return alike.length === 1 ? alike[0] : alike.find(({ name }) => name === wanted.trim());
}

/** Arrays are one record if they are equally long, unless they lie in structs that each have the same signals. */
function listRecords(candidates: readonly Candidate[]): Candidate[][] {
  const rootOf = ({ variable }: Candidate): string => variable.name.split(/[.({]/)[0];
  const signalsOf = (some: Candidate[]): string[] =>
    [...new Set(some.map(({ variable }) => variable.meaning ?? ''))].filter(
      (meaning) => roleOfName(meaning) !== 'time',
    );
  const structs = [...groupBy(candidates, rootOf).values()].filter((some) => signalsOf(some).length > 1);
  const twins = [...groupBy(structs, (some) => signalsOf(some).sort().join()).values()].filter(
    ({ length }) => length > 1,
  );
  const apart = new Set(twins.flat(2).map(rootOf));
  const group = (some: readonly Candidate[]): Candidate[][] => [
    ...groupBy(some, (one) => `${one.rows} ${apart.has(rootOf(one)) ? rootOf(one) : ''}`).values(),
  ];
  return group(alongVectors(candidates));
}

/** A vector shows how long a record is, and so which way a matrix beside it lies. */
function alongVectors(candidates: readonly Candidate[]): Candidate[] {
  const lengths = new Set(
    candidates.flatMap(({ rows, columns }) => (columns === 1 && rows >= FEWEST_SAMPLES ? rows : [])),
  );
  return candidates.map((one) => (!lengths.has(one.rows) && lengths.has(one.columns) ? turn(one) : one));
}

function chooseRecord(candidates: readonly Candidate[], { holding, byOrder }: Choice): Candidate[] | undefined {
  const plain = candidates.filter(
    ({ variable }) => !/[({]/.test(variable.name) && !variable.breaks && !variable.isDates,
  );
  if (byOrder && plain.length === 1 && roleOfName(plain[0].variable.meaning ?? '') !== 'time') return plain;
  const records = listRecords(candidates);
  if (records.length === 1) return records[0];
  const only = (some: Candidate[][]): Candidate[] | undefined => (some.length === 1 ? some[0] : undefined);
  const wanted = [holding, holding?.replace(/\(\d+\)$/, '')].map((name) => name?.trim());
  const holds = ({ variable: { name, label, channels = [] } }: Candidate): boolean =>
    [name, label ?? name, ...channels].some((one) => wanted.includes(one));
  const has = (record: Candidate[], ...roles: string[]): boolean =>
    record.some(({ variable }) => roles.includes(`${roleOfName(variable.meaning ?? variable.name)}`));
  const long = records.filter(([{ rows, columns }]) => Math.max(rows, columns) >= FEWEST_SAMPLES);
  // A lone u or y is a signal whose partner differs in length.
  const whole = long.filter(
    (record) => record.length > 1 || (record[0].columns > 1 && !has(record, 'input', 'output')),
  );
  const rivals = long.filter((record) => record.length === 1 && has(record, 'input', 'output'));
  return (
    only(records.filter((record) => record.length > 1 && record.some(holds))) ??
    only(whole.filter((record) => has(record, 'input'))) ??
    (rivals.length > 0
      ? undefined
      : (only(whole) ?? only(whole.filter((record) => record.length > 1 && has(record, 'time')))))
  );
}

/** The variables, with each struct that holds a record standing for all that is in it. */
function asRecords(variables: readonly Variable[], candidates: readonly Candidate[]): Variable[] {
  const parentOf = ({ variable: { name } }: Candidate): string => name.slice(0, Math.max(0, name.lastIndexOf('.')));
  const records = new Map<string, Variable>();
  const long = candidates.filter(({ rows }) => rows >= FEWEST_SAMPLES);
  for (const [name, [{ rows }, ...others]] of groupBy(long, parentOf)) {
    if (name && others.length > 0 && others.every((other) => other.rows === rows))
      records.set(name, { name, kind: `${rows} samples` });
  }
  const standIn = (variable: Variable): Variable => {
    const ends = [...variable.name.matchAll(/\.|$/g)].map(({ index }) => variable.name.slice(0, index));
    return records.get(ends.find((path) => records.has(path)) ?? '') ?? variable;
  };
  return [...new Set(variables.map(standIn))];
}

function describe(variable: Variable): string {
  return `${quote(variable.name)} (${'shape' in variable ? variable.shape.join(' × ') || 1 : variable.kind})`;
}

function contents(variables: readonly Variable[]): string {
  return variables.length > 0 ? `It holds ${listSome(variables.map(describe))}.` : 'It holds no variables.';
}
