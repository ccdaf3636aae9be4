import { existsSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { InputError } from '../errors.js';
import { readLocalFile } from '../io/node-files.js';
import { openTable } from '../io/read-table.js';
import { assignColumns, type ColumnFlags, referTo } from '../io/start/column-roles.js';
import { startingProblem } from '../io/start/starting-problem.js';
import { listSome, quote } from '../io/wording.js';
import { requireWritable, writeAtomically } from './output-files.js';
import { printable, printFields, printWarning, withProgress } from './terminal.js';

interface InitFlags extends ColumnFlags {
  variable?: string;
  horizon?: number;
  out: string;
  force?: boolean;
}

export async function initCommand(path: string, flags: InitFlags): Promise<void> {
  const { out, variable } = flags;
  const bytes = await readLocalFile(path);
  requireWritable(out, [path]);
  if (existsSync(out) && !flags.force) {
    throw new InputError('unwritable_file', `${out} exists. Add --force to replace it, or name another with --out.`);
  }
  const table = await withProgress(`Reading ${path}`, async () => openTable(bytes, { name: path, variable }));
  const roles = assignColumns(table, flags);
  const refer = (index: number): string | number => referTo(table, index);
  const fromProblem = (file: string): string => relative(realpathSync(dirname(out)), file).replaceAll(sep, '/');
  const schema = new URL('./problem.schema.json', import.meta.url);
  const schemaPath = fromProblem(fileURLToPath(schema));
  const data = {
    file: fromProblem(path),
    variable,
    time: roles.time === undefined ? undefined : refer(roles.time),
    u: roles.inputs.map(refer),
    [roles.outputKey]: roles.outputs.map(refer),
  };
  const problem = {
    $schema: isAbsolute(schemaPath) ? schema.href : schemaPath,
    data,
    ...startingProblem(table, roles, flags),
  };
  writeAtomically(out, `${layOut(problem, '')}\n`);

  const list = (indices: readonly number[]): string =>
    listSome(
      indices.map((index) => (table.names?.[index] ? quote(table.names[index]) : `column ${index + 1}`)),
      12,
    );
  const used = new Set([...roles.inputs, ...roles.outputs, roles.time]);
  const unused = [...table.numeric.keys()].filter((index) => !used.has(index));
  const guess = (given: unknown): string => (given ? '' : ' (a guess)');
  printFields([
    ['Wrote', `${out}, for ${table.rows} samples of ${path}`],
    ['Inputs', list(roles.inputs) + guess(flags.u)],
    [roles.outputKey === 'x' ? 'States' : 'Outputs', list(roles.outputs) + guess(flags.x ?? flags.y)],
    ['Time', roles.time === undefined ? 'none' : list([roles.time])],
    ['Unused', list(unused) || 'none'],
  ]);
  process.stdout.write(printable(advice(out, roles.outputKey)));
  for (const note of roles.notes) printWarning(note);
}

function advice(out: string, key: string): string {
  const path = /[^\w./\\:-]/.test(out) ? `"${out}"` : out;
  return `
Edit these in ${out}:
  data            u must be what you can set, and ${key} what you measure
  reference       your targets; now the record's means
  bounds          your limits; now the range of the recorded inputs
  initial         where the plan starts; now the record's end
  regularization  raise l2 for noisy data, and lower it for clean data

Then run:
  webdeepc check ${path}
  webdeepc solve ${path} --report report.html
`;
}

/** JSON with a key a line, but a row of values kept on one line. */
function layOut(value: unknown, indent: string): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  const inner = `${indent}  `;
  if (Array.isArray(value)) {
    const items = value.map((item) => layOut(item, inner));
    return Array.isArray(value[0]) ? `[\n${inner}${items.join(`,\n${inner}`)}\n${indent}]` : `[${items.join(', ')}]`;
  }
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  return `{\n${entries.map(([key, item]) => `${inner}"${key}": ${layOut(item, inner)}`).join(',\n')}\n${indent}}`;
}
