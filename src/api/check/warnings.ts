// The report's findings in words.
import type { Warning } from '../../types.js';
import type { Channels } from './channels.js';
import { describeSettings } from './describe.js';
import { EXACT } from './predictors.js';
import type { ExcitationAtOrder, ExcitationReport, PredictionReport, PredictionTrial } from './report.js';

/** A condition number at which noise of a hundredth of a per cent hides the weakest input pattern. */
const WEAK = 1e4;
/** An offset, in deviations, that dominates the data. */
const LARGE_OFFSET = 100;
/** An error at which a prediction explains only three quarters of the variance. */
const POOR = 0.5;
const CLEARLY_BETTER = 1.5;

function list(names: readonly string[]): string {
  const quoted = names.slice(0, 8).map((name) => JSON.stringify(name));
  return quoted.join(', ') + (names.length > 8 ? ` and ${names.length - 8} more` : '');
}

function percent(share: number): string {
  return `${Number((100 * share).toPrecision(2))}%`;
}

function shortfall({ order, rank, rows, leastSamples }: ExcitationAtOrder, samples: number): string {
  const fault = `The inputs are not persistently exciting of order ${order}`;
  if (samples < leastSamples) return `${fault}: that takes at least ${leastSamples} samples, and there are ${samples}.`;
  return `${fault}${rank === undefined ? '' : `: the rank is ${rank} of ${rows}`}.`;
}

function aboutOrders(report: ExcitationReport): Warning[] {
  const { samples, atDepth: needed = report } = report;
  if (!needed.exciting) {
    const remedy =
      samples < needed.leastSamples
        ? 'Record more, or shorten the horizon.'
        : 'Vary each input independently, and more often.';
    return [{ code: 'not_exciting', message: `${shortfall(needed, samples)} ${remedy}` }];
  }
  const warnings: Warning[] = [];
  if (!report.exciting) {
    const meaning = `They are of order ${needed.order}, so every input sequence can be planned, but perhaps not from every state.`;
    warnings.push({ code: 'order_not_reached', message: `${shortfall(report, samples)} ${meaning}` });
  }
  const { condition = 1 } = needed;
  if (condition > WEAK) {
    const found = `At order ${needed.order}, some input patterns are ${condition.toExponential(0)} times weaker than others`;
    warnings.push({ code: 'weak_excitation', message: `${found}, so noise will hide the response to them.` });
  }
  const open = [report, needed].find(({ conclusive }) => !conclusive);
  if (open) {
    const message = `No dependence was found at order ${open.order}, but the matrix is too large to rule one out.`;
    warnings.push({ code: 'excitation_unsettled', message });
  }
  return warnings;
}

export function aboutInputs(report: ExcitationReport): Warning[] {
  const { constantChannels, dependentChannels } = report;
  const warnings = aboutOrders(report);
  if (constantChannels.length > 0) {
    warnings.push({ code: 'constant_channel', message: `Constant throughout the record: ${list(constantChannels)}.` });
  }
  for (const { channel, on } of dependentChannels.slice(0, 8)) {
    warnings.push({
      code: 'dependent_channel',
      message: `${list([channel])} follows from ${list(on)} in every sample.`,
    });
  }
  return warnings;
}

export function aboutOffsets(signals: readonly Channels[]): Warning[] {
  const offset = signals.flatMap(({ names, mean, deviation }) =>
    names.filter((_, c) => deviation[c] > 0 && Math.abs(mean[c]) > LARGE_OFFSET * deviation[c]),
  );
  if (offset.length === 0) return [];
  return [{ code: 'large_offset', message: `The offset dwarfs the variation in ${list(offset)}. Set affine to true.` }];
}

/** Each remedy follows the recommendation, so that no two of them pull apart. */
function aboutRecord({ recursion, feedback, recommended, own }: PredictionReport): Warning[] {
  const warnings: Warning[] = [];
  const takesSubspace = recommended.predictor === 'subspace';
  if (recursion.unstable && own.predictor !== 'nonlinear') {
    const found = `The fitted one-step model is unstable: its response grows by ${percent(recursion.spectralRadius - 1)} a step`;
    const advice = takesSubspace
      ? `${own.predictor === 'subspace' ? 'Keep to' : 'Use'} predictor "subspace", which does not use that model`
      : 'Unless the plant does that too, record more or shorten past';
    warnings.push({ code: 'unstable_recursion', message: `${found}. ${advice}.` });
  }
  if (feedback.length > 0) {
    const found = `The record shows signs of feedback: the outputs' noise comes back in ${list(feedback)}`;
    const advice = takesSubspace
      ? 'Only "subspace" predicts this record well, but feedback can flatter it. If a controller was running, record again with a test signal added to its output'
      : 'That biases predictors "hankel" and "subspace", even where their held-out errors are small. Use "recursive" without feedthrough';
    warnings.push({ code: 'feedback_in_record', message: `${found}. ${advice}.` });
  }
  return warnings;
}

/** How many times worse `own` is, in the loop and in its plans' outputs. */
function shortOf(own: PredictionTrial, other: PredictionTrial): { loop: number; plan: number } {
  return {
    loop: (own.loopCost ?? 0) / (other.loopCost ?? Infinity),
    plan: other.planError === undefined ? 0 : (own.planError ?? Infinity) / Math.max(EXACT, other.planError),
  };
}

function aboutSettings({ own, suggested, predictors, recommended }: PredictionReport): Warning[] {
  const best = predictors.find(({ predictor }) => predictor === recommended.predictor) ?? own;
  const { loop, plan } = shortOf(own, best);
  // The loop runs on the recursive model, so it is no judge where that predicts worse than the problem does.
  const loopWins =
    loop > CLEARLY_BETTER && !((best.error ?? 0) > Math.max(POOR, CLEARLY_BETTER * (own.error ?? Infinity)));
  if (!(loopWins || plan > CLEARLY_BETTER)) return [];
  const now = own.planError === undefined ? '' : `, against ${percent(own.planError)} now`;
  const gain = loopWins
    ? `a trial loop costs ${Number(loop.toPrecision(2))} times less`
    : `planned outputs miss the held-out ones by ${percent(best.planError ?? 0)}${now}`;
  const staying = own.predictor === 'hankel' && suggested && suggested !== own;
  const other = staying ? ` To stay with "hankel", take ${describeSettings(suggested)}.` : '';
  return [{ code: 'better_settings', message: `With ${describeSettings(best)}, ${gain}.${other}` }];
}

/** `prediction` is the report, or why there is none. */
export function aboutPrediction(prediction: PredictionReport | string): Warning[] {
  if (typeof prediction === 'string')
    return [{ code: 'no_prediction', message: `Prediction was not tested: ${prediction}.` }];
  const { own, channels, holdingError = Infinity } = prediction;
  const warnings: Warning[] = [];
  const poor = channels.filter((_, c) => (own.errors?.[c] ?? 0) > POOR);
  if (own.planError === undefined) {
    const causes = 'Usual causes: inputs that are not exciting, or rounded or noisy data without regularization.slack';
    warnings.push({ code: 'prediction_failed', message: `Some held-out windows could not be solved. ${causes}.` });
  } else if (poor.length > 0) {
    const message = `On held-out data, the prediction error is over ${percent(POOR)} of the deviation for ${list(poor)}.`;
    warnings.push({ code: 'poor_prediction', message });
  } else if (own.error !== undefined && own.error > Math.max(EXACT, CLEARLY_BETTER * holdingError)) {
    const message = `On held-out data, the prediction error is ${percent(own.error)}, where holding the last value gives ${percent(holdingError)}.`;
    warnings.push({ code: 'poor_prediction', message });
  }
  return [...warnings, ...aboutRecord(prediction), ...aboutSettings(prediction)];
}
