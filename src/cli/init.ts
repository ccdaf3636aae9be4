import { existsSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { InputError } from '../errors.js';
import { readLocalFile } from '../io/node-files.js';
import { type AdvisedDraft, draftWithAdvice } from '../io/start/advised-draft.js';
import {
  type Assignment,
  assignColumns,
  type ColumnFlags,
  requireSignals,
  signalColumns,
} from '../io/start/column-roles.js';
import { experimentsOf, type Wanted } from '../io/start/draft.js';
import { openLog } from '../io/start/open-log.js';
import { lengthOf } from '../io/start/pieces.js';
import type { ShapeFlags } from '../io/start/shape.js';
import type { FilePart, FileTable } from '../io/table.js';
import { count, listSome, quote } from '../io/wording.js';
import { compareErrors } from '../report/findings.js';
import { askRoles } from './ask-roles.js';
import { interruptible } from './interrupt.js';
import { requireWritable, writeAtomically } from './output-files.js';
import { type Field, printable, printableLines, printFields, printWarning, withProgress } from './terminal.js';

const SHOWN_ITEMS = 12;
const NAME_THEM = 'Check them, or name them with --u and --y, and disturbances with --d.';

interface InitFlags extends ColumnFlags, Wanted, FilePart, ShapeFlags {
  out: string;
  force?: boolean;
  yes?: boolean;
}

export async function initCommand(path: string, given: InitFlags): Promise<void> {
  const { out, variable, sheet, transposed, where, long, plain, time } = given;
  const bytes = await readLocalFile(path);
  requireWritable(out, [path]);
  if (existsSync(out) && !given.force) {
    throw new InputError('unwritable_file', `${out} exists. Add --force to replace it, or name another with --out.`);
  }
  const options = { name: path, variable, sheet, transposed, where, long, plain, time, holding: given.u?.[0] };
  const table = await withProgress(`Reading ${path}`, () => openLog(bytes, options));
  const guessed = assignColumns(table, given);
  const asks = !given.yes && process.stdin.isTTY && process.stdout.isTTY;
  if (guessed.doubt) printWarning(`${guessed.doubt}${asks ? '' : ` ${NAME_THEM}`}`);
  for (const note of table.notes) process.stderr.write(`warning: ${printableLines(note)}\n`);
  requireSignals(table, guessed);
  const answers = guessed.doubt && asks ? await askRoles(table, guessed.roles) : undefined;
  const flags = { ...given, ...answers };
  const assignment = answers ? { ...assignColumns(table, flags), notes: guessed.notes } : guessed;
  const { roles, doubt } = assignment;
  const draft = await withProgress('Comparing predictors', () =>
    interruptible((signal) => draftWithAdvice(table, roles, flags, signal)),
  );

  const fromProblem = (file: string): string => relative(realpathSync(dirname(out)), file).replaceAll(sep, '/');
  const schema = new URL('./problem.schema.json', import.meta.url);
  const schemaPath = fromProblem(fileURLToPath(schema));
  const problem = {
    $schema: isAbsolute(schemaPath) ? schema.href : schemaPath,
    $comment: doubt && `${doubt} Check u, d and ${roles.outputKey} in data, and then delete this line.`,
    data: experimentsOf(fromProblem(path), table, roles, draft),
    ...draft.settings,
  };
  writeAtomically(out, `${layOut(problem, '')}\n`);

  const samples = draft.pieces.reduce((sum, piece) => sum + lengthOf(piece), 0);
  const share = samples < draft.rows ? `${samples} of the ${draft.rows}` : samples;
  printFields([
    ...(doubt ? [['Roles', 'in doubt: check the guess below before you plan'] satisfies Field] : []),
    ['Wrote', `${out}, for ${share} samples of ${path}`],
    ...describeChoices(table, assignment, draft, flags),
  ]);
  const end = draft.pieces.at(-1)?.end;
  process.stdout.write(
    advice(printable(out), roles.outputKey, end === draft.rows ? "the record's end" : `sample ${end}`),
  );
  for (const note of [...assignment.notes, ...draft.notes]) printWarning(note);
}

function describeChoices(
  table: FileTable,
  assignment: Assignment,
  { rows: samples, pieces, settings, choices, error, holdingError }: AdvisedDraft,
  flags: InitFlags,
): Field[] {
  const { roles, setpoints, reason } = assignment;
  const name = (index: number): string => (table.names?.[index] ? quote(table.names[index]) : `column ${index + 1}`);
  const list = (indices: readonly number[]): string => listSome(indices.map(name), SHOWN_ITEMS);
  const guess = (given: unknown): string => (given ? '' : ' (a guess)');
  const used = new Set([...signalColumns(roles), roles.time, ...roles.otherClocks, ...setpoints]);
  const isBlank = (index: number): boolean => !table.names?.[index] && !table.numeric[index] && !table.example(index);
  const { variable, sheet, transposed } = table.part;
  const part = [
    variable && `variable ${quote(variable)}`,
    sheet && `sheet ${quote(`${sheet}`)}`,
    transposed && 'each row as a signal',
  ];
  const rows = listSome(
    pieces.map(({ start, end }) => `${start + 1} to ${end}`),
    SHOWN_ITEMS,
  );
  const otherClocks = roles.otherClocks.length > 0 ? `; also checked for gaps: ${list(roles.otherClocks)}` : '';
  const fields: Field[] = [
    ['Read', part.filter(Boolean).join(', ')],
    ...choices.map((choice): Field => ['Shape', choice]),
    ['Inputs', list(roles.inputs) + guess(flags.u)],
    [
      'Disturbances',
      list(roles.disturbances) + guess(roles.disturbances.length === 0 || (flags.d && !assignment.doubt)),
    ],
    [roles.outputKey === 'x' ? 'States' : 'Outputs', list(roles.outputs) + guess(flags.x ?? flags.y)],
    ['Why', reason ? `from ${reason}` : ''],
    ['Time', roles.time === undefined ? 'none, so a gap would go unseen' : name(roles.time) + otherClocks],
    ['Setpoints', list(setpoints)],
    ['Unused', list([...table.numeric.keys()].filter((index) => !used.has(index) && !isBlank(index))) || 'none'],
    ['Predictor', `${settings.predictor}${settings.past ? `, with a past of ${settings.past}` : ''}`],
    ['Held-out error', error === undefined || holdingError === undefined ? '' : compareErrors(error, holdingError)],
    ['Rows', lengthOf(pieces[0]) < samples ? `${rows}, as ${count(pieces.length, 'experiment')}` : ''],
  ];
  return fields.filter(([, value]) => value);
}

function advice(out: string, key: string, start: string): string {
  const path = /[^\w./\\:-]/.test(out) ? `"${out}"` : out;
  return `
Edit these in ${out}:
  data       u must be what you can set, and ${key} what you measure; other inputs go in d
  reference  your targets; now the record's means
  bounds     your limits; now the range of the recorded inputs
  initial    where the plan starts; now ${start}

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
    return typeof value[0] === 'object'
      ? `[\n${inner}${items.join(`,\n${inner}`)}\n${indent}]`
      : `[${items.join(', ')}]`;
  }
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  return `{\n${entries.map(([key, item]) => `${inner}"${key}": ${layOut(item, inner)}`).join(',\n')}\n${indent}}`;
}
