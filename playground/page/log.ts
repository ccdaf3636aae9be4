import sampleLog from '../../examples/tanks.csv';
import { count } from '../../src/io/wording.js';
import { byId, download, setStatus, showError } from './dom.js';
import { hidePlan, showPlan } from './plan-view.js';
import { readRoles, readSettings, readWindow, showColumns, showSuggestion } from './problem-form.js';
import { SolverWorker } from './solver-worker.js';

const form = byId('file-form');
const status = byId('file-status');
const variable = byId<HTMLInputElement>('variable');
const worker = new SolverWorker((text) => setStatus(status, text));

let file: File;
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

/** A suggestion holds as long as the roles do, even if the user has gone on typing. */
async function refreshSuggestion(): Promise<void> {
  const isCurrent = invalidate();
  const roles = readRoles();
  try {
    const suggestion = await worker.call('suggestProblem', roles, readWindow());
    if (JSON.stringify(roles) === JSON.stringify(readRoles())) showSuggestion(suggestion);
  } catch (error) {
    if (isCurrent()) showError(status, error);
  }
}

function readFile(): Promise<void> {
  form.hidden = true;
  return update(
    `Reading ${file.name}`,
    () => worker.call('openLog', file, variable.value.trim() || undefined),
    (log) => {
      byId('file-summary').textContent =
        `${file.name}: ${count(log.rows, 'sample')}, ${count(log.names.length, 'column')}.`;
      showColumns(log);
      form.hidden = false;
      refreshSuggestion();
    },
  );
}

function takeFile(chosen: File | undefined): void {
  if (!chosen) return;
  file = chosen;
  variable.value = '';
  byId('variable-field').hidden = !/\.(mat|npz)$/i.test(file.name);
  readFile();
}

async function solve(event: Event): Promise<void> {
  event.preventDefault();
  const [start, stop] = [byId<HTMLButtonElement>('solve'), byId('solve-stop')];
  [start.disabled, stop.hidden] = [true, false];
  await update(
    'Solving',
    () => worker.call('solveLog', readRoles(), readSettings()),
    (solved) => {
      showPlan(solved);
      const name = solved.result.status === 'solved' ? 'plan.csv' : `plan-${solved.result.status}.csv`;
      byId('download-plan').onclick = (): void => download(name, 'text/csv', solved.csv);
    },
  );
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
  byId('file-choose').onclick = (): void => input.click();
  byId('file-sample').onclick = (): void => takeFile(new File([sampleLog], 'tanks.csv'));
  variable.onchange = readFile;
  form.oninput = (): void => void invalidate();
  form.onchange = ({ target }): void => {
    if (target instanceof Element && target.matches('select, #states, #horizon, #past')) refreshSuggestion();
  };
  form.onsubmit = solve;
  byId('solve-stop').onclick = (): void => void invalidate('Stopped.');
  byId('download-report').onclick = (): Promise<void> =>
    worker.call('reportPlan').then(
      (page) => download('report.html', 'text/html', page),
      (error) => showError(status, error),
    );
}
