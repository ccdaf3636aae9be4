import sampleLog from '../../examples/tanks.csv';
import type { Roles } from '../../src/io/start/column-roles.js';
import type { Wanted } from '../../src/io/start/draft.js';
import type { Shape, Span } from '../../src/io/table.js';
import { count } from '../../src/io/wording.js';
import type { Log, SolvedLog } from '../worker/log.js';
import type { Advice } from '../worker/verdict.js';
import { byId, create, download, note, setStatus, showError } from './dom.js';
import { addExportControls } from './export.js';
import { hideLog, MOST_TRACES, showLog } from './log-view.js';
import { hidePlan, showPlan } from './plan-view.js';
import {
  readRoles,
  readSettings,
  readWanted,
  showColumns,
  showRows,
  showSuggestion,
  takeAdvice,
} from './problem-form.js';
import { SolverWorker } from './solver-worker.js';

const form = byId<HTMLFormElement>('file-form');
const status = byId('file-status');
const verdict = byId('verdict');
const variable = byId<HTMLInputElement>('variable');
const doubt = create('div', { id: 'log-doubt' });
const choices = create('div', { id: 'log-choices' });
const unit = create('label', { hidden: true });
form.prepend(doubt, choices);
form.before(unit);
const worker = new SolverWorker((text) => setStatus(status, text));

let file: File;
let log: Log;
/** Ends when the verdict on the form's present state is shown. A solve waits for it. */
let checking: Promise<void> = Promise.resolve();
/** Counts the user's changes, so that an answer to an earlier state of the form is dropped. */
let revision = 0;

/** Whatever is on show or being solved no longer matches the form. Returns whether no later change has come. */
function invalidate(message = ''): () => boolean {
  const own = ++revision;
  hidePlan();
  setStatus(status, message);
  worker.call('stop').catch((error) => showError(status, error));
  return () => own === revision;
}

/** As `invalidate`, for a change that the verdict on the data may not survive. */
function withdraw(): () => boolean {
  verdict.replaceChildren();
  return invalidate();
}

async function update<Value>(message: string, work: () => Promise<Value>, show: (value: Value) => void): Promise<void> {
  const isCurrent = invalidate(message);
  try {
    const value = await work();
    if (!isCurrent()) return;
    setStatus(status, '');
    show(value);
  } catch (error) {
    if (isCurrent()) showError(status, error);
  }
}

function pickRows(first?: number, last?: number): void {
  showRows(first, last);
  checking = refresh();
}

/** Plots the log and fills the form. Both hold as long as the roles and rows do, even if the user has gone on typing. */
async function refresh(): Promise<void> {
  const isCurrent = withdraw();
  const [shown, roles, wanted] = [log, readRoles(), readWanted()];
  const { outputs } = roles;
  const inputs = [...roles.inputs, ...roles.disturbances];
  const some = [...outputs.slice(0, Math.max(MOST_TRACES / 2, MOST_TRACES - inputs.length)), ...inputs];
  const columns = some.length > 0 ? some : [...log.numeric.keys()].filter((column) => log.numeric[column]);
  const fail = (error: unknown): undefined => void (isCurrent() && showError(status, error));
  const draft = await worker.call('suggestProblem', roles, wanted).catch(fail);
  const samples = draft && { roles, resample: draft.resample };
  const traces = (await worker.call('traceColumns', columns.slice(0, MOST_TRACES), samples).catch(fail)) ?? [];
  const keyOf = (some: Roles, { rows, resample }: Wanted): string => JSON.stringify([some, rows, resample]);
  if (shown !== log || keyOf(roles, wanted) !== keyOf(readRoles(), readWanted())) return;
  showLog(traces, draft?.rows ?? log.rows, draft, pickRows);
  choices.replaceChildren(...(draft?.choices ?? []).map((text) => create('p', {}, [text])));
  byId('log-notes').replaceChildren(...[...log.notes, ...(draft?.notes ?? [])].map((text) => note(text, 'warning')));
  byId('log-pieces').textContent = draft ? describePieces(draft.pieces) : '';
  if (!draft) return;
  showSuggestion(draft);
  await check(isCurrent);
}

function describePieces(pieces: readonly Span[]): string {
  const samples = pieces.reduce((sum, { start, end }) => sum + end - start, 0);
  return `${count(samples, 'sample')} in ${count(pieces.length, 'experiment')}.`;
}

function adviceButton(advice: Advice): HTMLElement {
  const onclick = (): void => {
    takeAdvice(advice);
    checking = refresh();
  };
  return create('button', { type: 'button', onclick }, [advice.label]);
}

async function check(isCurrent: () => boolean): Promise<void> {
  if (!isCurrent() || !form.checkValidity()) return;
  verdict.replaceChildren('Checking the data');
  try {
    const { tone, summary, warnings, advice } = await worker.call('checkLog', readRoles(), readSettings());
    if (isCurrent())
      verdict.replaceChildren(
        note(summary, tone),
        ...warnings.map((text) => note(text, 'warning')),
        ...advice.map(adviceButton),
      );
  } catch (error) {
    if (!isCurrent()) return;
    verdict.replaceChildren();
    showError(status, error);
  }
}

function showUnits({ units }: Log): void {
  if (!units) return;
  const options = units.names.map((name) => create('option', { value: name }, [name]));
  const select = create('select', { id: 'unit' }, options);
  select.onchange = (): Promise<void> => readFile({ [units.column]: select.value });
  unit.replaceChildren(`The rows where ${units.column} is `, select);
  unit.hidden = false;
}

/** `where` is a unit that the user chose among those on show. */
function readFile(where?: Shape['where']): Promise<void> {
  form.hidden = true;
  unit.hidden = !where;
  choices.replaceChildren();
  hideLog();
  return update(
    `Reading ${file.name}`,
    () => worker.call('openLog', file, variable.value.trim() || undefined, where),
    (opened) => {
      log = opened;
      const sizes = `${count(log.rows, 'sample')}, ${count(log.names.length, 'column')}`;
      byId('file-summary').textContent = `${file.name}: ${sizes}${log.transposed ? ', each a row of the file' : ''}.`;
      byId('file-reason').textContent = log.reason ? ` from ${log.reason}` : '';
      doubt.replaceChildren(...(log.doubt ? [note(log.doubt, 'warning')] : []));
      if (!where) showUnits(log);
      showColumns(log);
      form.hidden = false;
      checking = refresh();
    },
  );
}

function takeFile(chosen: File | undefined): void {
  if (!chosen) return;
  file = chosen;
  variable.value = '';
  byId('variable-field').hidden = !/\.(mat|npz|xls[xm])$/i.test(file.name);
  readFile();
}

function showSolved(solved: SolvedLog): void {
  showPlan(solved);
  const name = solved.result.status === 'solved' ? 'plan.csv' : `plan-${solved.result.status}.csv`;
  byId('download-plan').onclick = (): void => download(name, 'text/csv', solved.csv);
}

async function solve(event: Event): Promise<void> {
  event.preventDefault();
  const [start, stop] = [byId<HTMLButtonElement>('solve'), byId('solve-stop')];
  [start.disabled, stop.hidden] = [true, false];
  const asked = revision;
  await checking;
  if (asked === revision && form.reportValidity())
    await update('Solving', () => worker.call('solveLog', readRoles(), readSettings()), showSolved);
  [start.disabled, stop.hidden] = [false, true];
}

/** A file dropped anywhere counts: the browser would otherwise leave the page to show it. */
function acceptDrops(): void {
  const highlight = (isOver: boolean): boolean => byId('drop').classList.toggle('over', isOver);
  document.ondragover = (event): void => {
    event.preventDefault();
    highlight(true);
  };
  document.ondragleave = (): void => void highlight(false);
  document.ondrop = (event): void => {
    event.preventDefault();
    highlight(false);
    byId('file').scrollIntoView();
    takeFile(event.dataTransfer?.files[0]);
  };
}

export function setUpLog(): void {
  const input = byId<HTMLInputElement>('file-input');
  input.onchange = (): void => {
    takeFile(input.files?.[0]);
    // Lets the same file be chosen again after it was mended.
    input.value = '';
  };
  acceptDrops();
  addExportControls(worker, status);
  byId('file-choose').onclick = (): void => input.click();
  byId('file-sample').onclick = (): void => takeFile(new File([sampleLog], 'tanks.csv'));
  variable.onchange = (): Promise<void> => readFile();
  form.oninput = (): void => void withdraw();
  form.onchange = ({ target }): void => {
    const reshapes =
      target instanceof Element && target.matches('select, #states, #horizon, #past, #first-row, #last-row, #resample');
    // The rows count the samples of one step.
    if (target instanceof Element && target.id === 'resample') showRows();
    if (reshapes) checking = refresh();
    else {
      // A suggestion may still be on its way to the other fields.
      const isCurrent = withdraw();
      checking = checking.then(() => check(isCurrent));
    }
  };
  byId('all-rows').onclick = (): void => pickRows();
  // A solve checks the fields itself, once the suggestion has filled them.
  form.noValidate = true;
  form.onsubmit = solve;
  byId('solve-stop').onclick = (): void => {
    if (!verdict.firstElementChild) verdict.replaceChildren();
    invalidate('Stopped.');
  };
  byId('download-report').onclick = (): Promise<void> =>
    worker.call('reportPlan').then(
      (page) => download('report.html', 'text/html', page),
      (error) => showError(status, error),
    );
}
