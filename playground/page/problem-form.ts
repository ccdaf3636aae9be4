// The form for a log's columns and settings. Suggestions fill only the fields that the user has not typed in.
import type { Predictor } from 'webdeepc';
import type { Roles } from '../../src/io/start/column-roles.js';
import type { Draft, Wanted } from '../../src/io/start/draft.js';
import type { Log, Settings } from '../worker/log.js';
import type { Advice } from '../worker/verdict.js';
import { byId, create } from './dom.js';

const ROLES = ['unused', 'input', 'disturbance', 'output', 'time'] as const;
const FIELDS = ['reference', 'weight', 'min', 'max', 'price'] as const;
type Role = (typeof ROLES)[number];
type Field = (typeof FIELDS)[number];
type Row = { role: HTMLSelectElement } & Record<Field, HTMLInputElement>;

const FIELDS_OF: Record<Role, readonly Field[]> = {
  unused: [],
  input: ['reference', 'weight', 'min', 'max'],
  disturbance: ['reference'],
  output: FIELDS,
  time: [],
};

const [horizon, past, l2, projection, l1, slack] = ['horizon', 'past', 'l2', 'projection', 'l1', 'slack'].map(
  byId<HTMLInputElement>,
);
const [states, offsetFree, feedthrough] = ['states', 'offset-free', 'feedthrough'].map(byId<HTMLInputElement>);
const predictor = byId<HTMLSelectElement>('predictor');
const [firstRow, lastRow] = ['first-row', 'last-row'].map(byId<HTMLInputElement>);
const resample = create('input', { id: 'resample', type: 'number', min: '0', step: 'any' });
byId('all-rows').after(create('label', {}, ['Resample at a step of ', resample]));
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
  const showIf = (field: HTMLInputElement, applies: boolean): void => {
    field.disabled = (field.parentElement as HTMLElement).hidden = !applies;
  };
  past.disabled = states.checked;
  showIf(offsetFree, !states.checked && predictor.value !== 'nonlinear');
  showIf(feedthrough, !states.checked && predictor.value === 'recursive');
  for (const field of [l2, projection, l1, slack]) showIf(field, predictor.value === 'hankel');
  for (const row of rows) {
    for (const field of FIELDS)
      row[field].hidden = row[field].disabled = !FIELDS_OF[row.role.value as Role].includes(field);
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
    price: field('price', false),
  };
  row.role.onchange = (): void => {
    for (const other of rowsWith('time')) if (other !== row && row.role.value === 'time') other.role.value = 'unused';
    showRelevantFields();
  };
  return row;
}

export function showColumns({ names, numeric, roles, doubt }: Log): void {
  const roleOf = (column: number): Role => {
    if (roles.inputs.includes(column)) return 'input';
    if (roles.disturbances.includes(column)) return 'disturbance';
    if (roles.outputs.includes(column)) return 'output';
    return column === roles.time ? 'time' : 'unused';
  };
  guessed = roles;
  showRows();
  resample.value = '';
  edited = new WeakSet();
  rows = names.map((name, column) => createRow(name, roleOf(column), numeric[column]));
  const lines = rows.map((row, column) => {
    const cells = Object.values(row).map((control) => create('td', {}, [control]));
    if (doubt && !['unused', 'time'].includes(row.role.value)) {
      const mark = create('small', { className: 'guess' }, [' a guess']);
      row.role.after(mark);
      row.role.addEventListener('change', () => mark.remove());
    }
    return create('tr', {}, [create('th', { scope: 'row', title: names[column] }, [names[column]]), ...cells]);
  });
  byId('columns').replaceChildren(...lines);
  states.checked = roles.outputKey === 'x';
  predictor.value = 'recursive';
  offsetFree.checked = feedthrough.checked = false;
  for (const field of [l2, projection, l1, slack]) field.value = '';
  states.onchange = predictor.onchange = showRelevantFields;
  showRelevantFields();
}

export function readRoles(): Roles {
  const columnsWith = (role: Role): number[] => rows.flatMap((row, column) => (row.role.value === role ? column : []));
  const [time] = columnsWith('time');
  return {
    inputs: columnsWith('input'),
    disturbances: columnsWith('disturbance'),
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
  const [first, last] = [firstRow, lastRow].map(numberIn);
  return (first ?? last) === undefined ? undefined : [Math.round(first ?? 1), Math.round(last ?? Number(lastRow.max))];
}

/** The rows, and the horizon and the past window where the user has typed them. */
export function readWanted(): Wanted {
  const typed = (field: HTMLInputElement): number | undefined =>
    edited.has(field) && field.validity.valid ? numberIn(field) : undefined;
  return { rows: readRows(), resample: numberIn(resample) || undefined, horizon: typed(horizon), past: typed(past) };
}

/** A draft's references, weights and bounds have one value a channel. */
export function showSuggestion({ settings: problem, rows: samples, resample: step }: Draft): void {
  firstRow.max = lastRow.max = lastRow.placeholder = `${samples}`;
  resample.placeholder = `${step ?? ''}`;
  const { reference, weights, bounds, forecast } = problem;
  const fill = (role: Role, lists: Partial<Record<Field, unknown>>): void => {
    rowsWith(role).forEach((row, channel) => {
      for (const field of FIELDS) suggest(row[field], (lists[field] as number[] | undefined)?.[channel]);
    });
  };
  fill('input', { reference: reference?.u, weight: weights?.R, ...bounds?.u });
  fill('disturbance', { reference: forecast?.d });
  fill('output', { reference: reference?.x ?? reference?.y, weight: weights?.Q });
  suggest(horizon, problem.horizon);
  suggest(past, problem.past as number | undefined);
  if (!edited.has(predictor)) predictor.value = problem.predictor ?? 'recursive';
  if (!edited.has(feedthrough)) feedthrough.checked = problem.feedthrough ?? false;
  showRelevantFields();
}

/** Sets the fields as if the user had typed them. */
export function takeAdvice({ settings }: Advice): void {
  predictor.value = settings.predictor;
  feedthrough.checked = settings.feedthrough ?? false;
  past.value = `${settings.past ?? ''}`;
  for (const field of [past, predictor, feedthrough]) edited.add(field);
  [l2.value, slack.value, projection.value, l1.value] = [`${settings.l2 || ''}`, `${settings.slack ?? ''}`, '', ''];
  showRelevantFields();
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
  // A soft bound covers all outputs, so beside it the limits of an output without a price become a constraint.
  const prices = rowsWith('output').map((row) => numberIn(row.price) ?? 0);
  const { min, max } = bound('output');
  const isSoft = prices.some(Boolean);
  const constraints = prices.flatMap((price, c) =>
    isSoft && !price && (min[c] ?? max[c]) !== null
      ? [{ [key]: prices.map((_, i) => Number(i === c)), min: min[c], max: max[c] }]
      : [],
  );
  return {
    predictor: predictor.value as Predictor,
    offsetFree: offsetFree.checked && !offsetFree.disabled,
    feedthrough: feedthrough.checked && !feedthrough.disabled,
    rows: readRows(),
    resample: readWanted().resample,
    horizon: horizon.valueAsNumber,
    past: numberIn(past),
    reference: { u: list('input', 'reference'), [key]: list('output', 'reference') },
    weights: { R: list('input', 'weight'), Q: list('output', 'weight') },
    bounds: { u: bound('input'), [key]: { min, max, soft: isSoft ? { l1: prices } : undefined } },
    constraints,
    forecast: rowsWith('disturbance').length > 0 ? { d: list('disturbance', 'reference') } : undefined,
    regularization: { l2: numberIn(l2), projection: numberIn(projection), l1: numberIn(l1), slack: numberIn(slack) },
  };
}
