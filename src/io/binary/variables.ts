import { InputError } from '../../errors.js';
import { listSome, quote } from '../wording.js';
import { ArrayTable } from './array-table.js';
import { matrixShape, type StoredArray } from './stored-array.js';

/** An entry of a .mat or .npz file. Its values are unpacked only when it is read. */
export type Variable =
  | { name: string; shape: number[]; read(source: string): StoredArray }
  | { name: string /** What it is instead of a real array, such as "a cell array". */; kind: string };

type ArrayVariable = Extract<Variable, { shape: number[] }>;

/** The variable `wanted`; without one, the file's only array, or all its arrays where they are equally long. */
export function tableOfVariables(variables: readonly Variable[], file: string, wanted: string | undefined): ArrayTable {
  const sourceOf = ({ name }: Variable): string => `${file}, variable ${quote(name)}`;
  const chosen = wanted === undefined ? signals(variables, file) : [find(variables, file, wanted)];
  const arrays = chosen.map((variable) => variable.read(sourceOf(variable)));
  if (chosen.length === 1) return new ArrayTable(sourceOf(chosen[0]), arrays);
  const names = chosen.map(({ name }) => name);
  return new ArrayTable(file, arrays, names);
}

function find(variables: readonly Variable[], file: string, wanted: string): ArrayVariable {
  const alike = variables.filter(({ name }) => name.toLowerCase() === wanted.trim().toLowerCase());
  const found = alike.length === 1 ? alike[0] : alike.find(({ name }) => name === wanted.trim());
  if (!found) {
    throw new InputError('missing_variable', `${file} has no variable ${quote(wanted)}. ${contents(variables)}`);
  }
  if ('shape' in found) return found;
  const message = `${file}: ${quote(found.name)} is ${found.kind}, not an array of real numbers.`;
  throw new InputError('unsupported_format', `${message} ${contents(variables)}`);
}

function signals(variables: readonly Variable[], file: string): ArrayVariable[] {
  const rowsOf = ({ shape }: ArrayVariable): number => (shape.includes(0) ? 0 : (matrixShape(shape)?.[0] ?? 0));
  const arrays = variables.filter((variable) => 'shape' in variable).filter((array) => rowsOf(array) > 1);
  if (arrays.length === 0) {
    throw new InputError('missing_variable', `${file} holds no matrix of real numbers. ${contents(variables)}`);
  }
  if (arrays.every((array) => rowsOf(array) === rowsOf(arrays[0]))) return arrays;
  const message = `${file} holds several arrays: choose one with "variable". ${contents(variables)}`;
  throw new InputError('ambiguous_file', message);
}

function contents(variables: readonly Variable[]): string {
  const described = variables.map(
    (variable) => `${quote(variable.name)} (${'shape' in variable ? variable.shape.join(' × ') || 1 : variable.kind})`,
  );
  return variables.length > 0 ? `It holds ${listSome(described)}.` : 'It holds no variables.';
}
