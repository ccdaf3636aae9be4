// One record, and the way from a file to a problem that `webdeepc init` and `solve` take.
import { loadProblem } from '../../src/io/index.js';
import { assignColumns, requireSignals } from '../../src/io/start/column-roles.js';
import { draftProblem, experimentsOf } from '../../src/io/start/draft.js';
import { openLog } from '../../src/io/start/open-log.js';
import { toRows, utf8 } from './files.js';

/** Rows of [u, y] from y' = 0.75 y + u, to three decimals. fixtures/make-logs.py makes the same. */
export function rigRecord(samples: number, seed = 1) {
  let [draw, state] = [seed, 0];
  return Array.from({ length: samples }, () => {
    draw = (draw * 16807) % 2147483647;
    const u = (draw % 2001) - 1000;
    const row = [u / 1000, state / 1000];
    state = Math.floor(0.75 * state) + u;
    return row;
  });
}

export const RECORD = rigRecord(120);

/** `experiments` are what `solve` would be given, as rows of the inputs and then the outputs. */
export async function start(content, flags = {}) {
  const bytes = typeof content === 'string' ? utf8(content) : content;
  const table = await openLog(bytes, { name: 'log', holding: flags.u?.[0], ...flags });
  const assignment = assignColumns(table, flags);
  requireSignals(table, assignment);
  const draft = draftProblem(table, assignment.roles, flags);
  const file = utf8(JSON.stringify({ data: experimentsOf('log', table, assignment.roles, draft), ...draft.settings }));
  const load = () => loadProblem(file, { readFile: () => bytes });
  const sideBySide = ({ u, y, x }) => toRows(y ?? x).map((outputs, row) => [...toRows(u)[row], ...outputs]);
  return {
    ...JSON.parse(new TextDecoder().decode(file)),
    reason: assignment.reason,
    doubt: assignment.doubt,
    choices: draft.choices.join('\n'),
    notes: [...table.notes, ...assignment.notes, ...draft.notes].join('\n'),
    experiments: async () => [(await load()).data].flat().map(sideBySide),
  };
}

/** The record as text. `line` is given each row's u, y and number, and may return nothing to leave the row out. */
export function logOf(header, line, record = RECORD) {
  const lines = record.flatMap(([u, y], k) => line(u, y, k) ?? []);
  return `${[header ?? [], lines].flat().join('\n')}\n`;
}
