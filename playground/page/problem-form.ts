// The form for a log's columns and settings. Suggestions fill only the fields that the user has not typed in.
import type { Problem } from 'webdeepc';
import type { Roles } from '../../src/io/start/column-roles.js';
import type { Wanted } from '../../src/io/start/draft.js';
import type { Log, Settings } from '../worker/log.js';
import { byId, create } from './dom.js';

const ROLES = ['unused', 'input', 'output', 'time'] as const;
const FIELDS = ['reference', 'weight', 'min', 'max'] as const;
type Role = (typeof ROLES)[number];
type Field = (typeof FIELDS)[number];
type Row = { role: HTMLSelectElement } & Record<Field, HTMLInputElement>;

const [horizon, past, l2, slack, states] = ['horizon', 'past', 'l2', 'slack', 'states'].map(byId<HTMLInputElement>);
const [firstRow, lastRow] = ['first-row', 'last-row'].map(byId<HTMLInputElement>);
let guessed: Roles;
let edited = new WeakSet<EventTarget>();
let rows: Row[] = [];

byId('file-form').addEventListener('input', ({ target }) => target && edited.add(target));

function numberIn(field: HTMLInputElement): number | undefined {
  return field.value === '' || field.disabled ? undefined : field.valueAsNumber;
}

function suggest(field: HTMLInputElement, value: number | undefined): void {
  if (!edited.has(field)) field.value = `${value ?? ''}`;
}

function rowsWith(role: Role): Row[] {
  return rows.filter((row) => row.role.value === role);
}

function showRelevantFields(): void {
  past.disabled = states.checked;
  for (const row of rows) {
    const isSignal = row.role.value === 'input' || row.role.value === 'output';
    for (const field of FIELDS) row[field].hidden = row[field].disabled = !isSignal;
  }
}

function createRow(name: string, role: Role, isNumeric: boolean): Row {
  const options = ROLES.filter((one) => isNumeric || one === 'unused' || one === 'time');
  const field = (key: Field, required: boolean): HTMLInputElement =>
    create('input', { type: 'number', step: 'any', required, ariaLabel: `${name}: ${key}` });
  const row = {
    role: create(
      'select',
      { ariaLabel: `${name}: role` },
      options.map((one) => create('option', { selected: one === role }, [one])),
    ),
    reference: field('reference', true),
    weight: field('weight', true),
    min: field('min', false),
    max: field('max', false),
  };
  row.role.onchange = (): void => {
    for (const other of rowsWith('time')) if (other !== row && row.role.value === 'time') other.role.value = 'unused';
    showRelevantFields();
  };
  return row;
}

export function showColumns({ names, numeric, roles, rows: samples }: Log): void {
  const roleOf = (column: number): Role => {
    if (roles.inputs.includes(column)) return 'input';
    if (roles.outputs.includes(column)) return 'output';
    return column === roles.time ? 'time' : 'unused';
  };
  guessed = roles;
  firstRow.max = lastRow.max = lastRow.placeholder = `${samples}`;
  showRows();
  edited = new WeakSet();
  rows = names.map((name, column) => createRow(name, roleOf(column), numeric[column]));
  const lines = rows.map((row, column) => {
    const cells = Object.values(row).map((control) => create('td', {}, [control]));
    return create('tr', {}, [create('th', { scope: 'row', title: names[column] }, [names[column]]), ...cells]);
  });
  byId('columns').replaceChildren(...lines);
  states.checked = roles.outputKey === 'x';
  states.onchange = showRelevantFields;
  showRelevantFields();
}

export function readRoles(): Roles {
  const columnsWith = (role: Role): number[] => rows.flatMap((row, column) => (row.role.value === role ? column : []));
  const [time] = columnsWith('time');
  return {
    inputs: columnsWith('input'),
    outputs: columnsWith('output'),
    time,
    outputKey: states.checked ? 'x' : 'y',
    otherClocks:
      time === guessed.time ? guessed.otherClocks.filter((column) => rows[column].role.value === 'unused') : [],
  };
}

/** Without numbers, all rows. */
export function showRows(first?: number, last?: number): void {
  [firstRow.value, lastRow.value] = [`${first ?? ''}`, `${last ?? ''}`];
}

function readRows(): Wanted['rows'] {
  return [Math.round(numberIn(firstRow) ?? 1), Math.round(numberIn(lastRow) ?? Number(lastRow.max))];
}

/** The rows, and the horizon and the past window where the user has typed them. */
export function readWanted(): Wanted {
  const typed = (field: HTMLInputElement): number | undefined =>
    edited.has(field) && field.validity.valid ? numberIn(field) : undefined;
  return { rows: readRows(), horizon: typed(horizon), past: typed(past) };
}

/** `problem` is a starting problem, whose references, weights and bounds have one value a channel. */
export function showSuggestion(problem: Omit<Problem, 'data'>): void {
  const { reference, weights, bounds, regularization } = problem;
  const fill = (role: Role, lists: Partial<Record<Field, unknown>>): void => {
    rowsWith(role).forEach((row, channel) => {
      for (const field of FIELDS) suggest(row[field], (lists[field] as number[] | undefined)?.[channel]);
    });
  };
  fill('input', { reference: reference?.u, weight: weights?.R, ...bounds?.u });
  fill('output', { reference: reference?.x ?? reference?.y, weight: weights?.Q });
  suggest(horizon, problem.horizon);
  suggest(past, problem.past as number | undefined);
  suggest(l2, regularization?.l2);
  suggest(slack, regularization?.slack);
}

export function readSettings(): Settings {
  const key = states.checked ? 'x' : 'y';
  const list = (role: Role, field: Field): number[] => rowsWith(role).map((row) => row[field].valueAsNumber);
  const side = (role: Role, field: Field): (number | null)[] =>
    rowsWith(role).map((row) => numberIn(row[field]) ?? null);
  const bound = (role: Role): Record<'min' | 'max', (number | null)[]> => ({
    min: side(role, 'min'),
    max: side(role, 'max'),
  });
  return {
    rows: readRows(),
    horizon: horizon.valueAsNumber,
    past: numberIn(past),
    reference: { u: list('input', 'reference'), [key]: list('output', 'reference') },
    weights: { R: list('input', 'weight'), Q: list('output', 'weight') },
    bounds: { u: bound('input'), [key]: bound('output') },
    regularization: { l2: numberIn(l2), slack: numberIn(slack) },
  };
}
