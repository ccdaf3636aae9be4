import { describeSettings } from '../../src/api/check/describe.js';
import { includingNonlinear } from '../../src/api/check/nonlinear.js';
import type { ExcitationReport, PredictionReport, PredictionTrial } from '../../src/api/check/report.js';
import { showNumber } from '../../src/report/numbers.js';

/** Settings that the form offers to take. */
export interface Advice {
  label: string;
  settings: PredictionTrial;
}

/** What `webdeepc check` finds, in a sentence or two. */
export interface Verdict {
  tone: 'good' | 'warning' | 'bad';
  summary: string;
  warnings: string[];
  advice: Advice[];
}

function advise({ own, suggested, predictors, recommended }: PredictionReport): Advice[] {
  const offers = [
    predictors.find(({ predictor }) => predictor === recommended.predictor),
    own.predictor === 'hankel' && suggested,
  ];
  return offers.flatMap((settings) =>
    settings && describeSettings(settings) !== describeSettings(own)
      ? [{ label: `Use ${describeSettings(settings)}`, settings }]
      : [],
  );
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
  return {
    tone,
    summary: sentences.filter(Boolean).join(' '),
    warnings,
    advice: report.prediction ? advise(includingNonlinear(report.prediction)) : [],
  };
}
