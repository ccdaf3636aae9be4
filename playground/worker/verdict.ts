import type { ExcitationReport } from '../../src/api/check/report.js';
import { showNumber } from '../../src/report/numbers.js';

/** What `webdeepc check` finds, in a sentence or two. */
export interface Verdict {
  tone: 'good' | 'warning' | 'bad';
  summary: string;
  warnings: string[];
}

export function judge(report: ExcitationReport): Verdict {
  const { exciting, order } = report.atDepth ?? report;
  const error = report.prediction?.own.error;
  const sentences = [
    `The inputs are ${exciting ? '' : 'not '}rich enough for a window of ${order} samples.`,
    error !== undefined &&
      `Held-out samples are predicted with an error of ${showNumber(100 * error, 2)}% of the outputs' deviation.`,
  ];
  const warnings = report.warnings.map(({ message }) => message);
  const tone = exciting ? (warnings.length > 0 ? 'warning' : 'good') : 'bad';
  return { tone, summary: sentences.filter(Boolean).join(' '), warnings };
}
