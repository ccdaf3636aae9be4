// What `check` finds of the data behind a plan.
import type { ExcitationReport } from '../api/check/report.js';
import type { Warning } from '../types.js';
import { type Markup, markup } from './markup.js';
import { showNumber } from './numbers.js';

export type Findings = Pick<ExcitationReport, 'prediction' | 'warnings'>;

export function showShare(share: number): string {
  return `${showNumber(100 * share, 2)}%`;
}

/** Both are shares of the outputs' deviation. */
export function compareErrors(error: number, holdingError: number): string {
  return `${showShare(error)} of the outputs' deviation, against ${showShare(holdingError)} for holding the last value`;
}

/** `told` are the plan's own warnings, which are not repeated. */
export function findingsSection({ prediction, warnings }: Findings, told: readonly Warning[]): Markup {
  const { own, holdingError } = prediction ?? {};
  const errors = own?.error !== undefined && holdingError !== undefined && compareErrors(own.error, holdingError);
  const fresh = warnings.filter(({ code }) => !told.some((warning) => warning.code === code));
  return markup`<section id="findings"><h2>The data</h2>
    ${errors && markup`<p>Samples that were held out of the record are predicted with an error of ${errors}.</p>`}
    ${fresh.map(warningNote)}</section>`;
}

export function warningNote({ code, message }: Warning): Markup {
  return markup`<p class="note warning"><b>Warning.</b> ${message} <small>${code}</small></p>`;
}
