import { checkExcitation } from '../api/check/check-excitation.js';
import { includingNonlinear } from '../api/check/nonlinear.js';
import type {
  AnyPredictor,
  ExcitationAtOrder,
  ExcitationReport,
  PredictionReport,
  PredictionTrial,
} from '../api/check/report.js';
import { count, listSome } from '../io/wording.js';
import { compareErrors, showShare } from '../report/findings.js';
import { showNumber } from '../report/numbers.js';
import { EXIT } from './exit.js';
import { interruptible } from './interrupt.js';
import { loadWithInputs } from './load.js';
import { type Field, printFields, printJson, printWarning, withProgress } from './terminal.js';

const SHOWN_CHANNELS = 8;

interface CheckFlags {
  json?: boolean;
  order?: number;
  threads?: number;
}

export async function checkCommand(path: string, { json, ...options }: CheckFlags): Promise<void> {
  const { problem } = await loadWithInputs(path);
  const found = await withProgress('Checking excitation and prediction', () =>
    interruptible((signal) => checkExcitation(problem, { ...options, signal })),
  );
  const report = { ...found, prediction: found.prediction && includingNonlinear(found.prediction) };
  if (json) printJson(report);
  else {
    printFields(describeData(report));
    if (report.prediction) printTrials(report.prediction);
  }
  for (const { message, code } of report.warnings) printWarning(`${message} [${code}]`);
  const needed = options.order ? report : (report.atDepth ?? report);
  process.exitCode = needed.exciting ? EXIT.success : EXIT.unsolved;
}

function describeOrder({ order, exciting, conclusive, rank, rows, condition, leastSamples }: ExcitationAtOrder): Field {
  const facts = [
    exciting ? (conclusive ? 'persistently exciting' : 'no dependence found') : 'not persistently exciting',
    rank !== undefined && `rank ${rank} of ${rows}`,
    condition !== undefined && `condition number ${showNumber(condition, 2)}`,
  ];
  return [`Order ${order}`, `${facts.filter(Boolean).join(', ')}; needs ${count(leastSamples, 'sample')}`];
}

function percent(share: number | undefined): string {
  return share === undefined ? 'failed' : showShare(share);
}

function describeData(report: ExcitationReport<AnyPredictor>): Field[] {
  const { atDepth = report, prediction } = report;
  const dependent = report.dependentChannels.map(({ channel }) => channel);
  const fields: Field[] = [
    ['Samples', `${report.samples}`],
    ...(atDepth.order === report.order ? [report] : [atDepth, report]).map(describeOrder),
    ['Constant', listSome(report.constantChannels, SHOWN_CHANNELS) || 'no channel'],
    ['Dependent', listSome(dependent, SHOWN_CHANNELS) || 'no channel'],
  ];
  if (!prediction?.own.errors) return fields;
  const worstFirst = [...prediction.own.errors.entries()].sort(([, a], [, b]) => b - a);
  const errors = worstFirst.map(([channel, error]) => `${prediction.channels[channel]} ${percent(error)}`);
  const { spectralRadius, unstable } = prediction.recursion;
  return [
    ...fields,
    [
      'Feedback',
      prediction.feedback.length ? `signs of it in ${listSome(prediction.feedback, SHOWN_CHANNELS)}` : 'no sign',
    ],
    ['Largest pole', `${showNumber(spectralRadius, 3)}${unstable ? ', unstable' : ''}`],
    ['Prediction error', listSome(errors, SHOWN_CHANNELS)],
    ['Overall', compareErrors(prediction.own.error ?? 0, prediction.holdingError ?? 0)],
  ];
}

function printTrials({ heldOut, windows, trials, own, suggested, predictors, recommended }: PredictionReport): void {
  const best = predictors.find(({ predictor }) => predictor === recommended.predictor);
  const same = (a: PredictionTrial, b: PredictionTrial): boolean => JSON.stringify(a) === JSON.stringify(b);
  const describe = (trial: PredictionTrial): string[] => [
    trial.predictor,
    `${trial.past ?? '-'}`,
    trial.predictor === 'hankel' ? showNumber(trial.l2) : '-',
    trial.slack === null ? '-' : showNumber(trial.slack),
    percent(trial.error),
    percent(trial.planError),
    trial.loopCost === undefined ? '-' : showNumber(trial.loopCost, 3),
    [
      trial.feedthrough && 'with feedthrough',
      same(trial, own) && 'yours',
      trial === best && 'recommended',
      trial === suggested && 'suggested for hankel',
    ]
      .filter(Boolean)
      .join(', '),
  ];
  const shown = [...predictors, ...trials.filter((trial) => !predictors.some((other) => same(trial, other)))];
  const rows = [['predictor', 'past', 'l2', 'slack', 'prediction', 'plan', 'loop cost', ''], ...shown.map(describe)];
  const widths = rows[0].map((_, c) => Math.max(...rows.map((row) => row[c].length)));
  const lines = rows.map((row) =>
    row
      .map((cell, c) => (c % 7 ? cell.padStart(widths[c]) : cell.padEnd(widths[c])))
      .join('  ')
      .trimEnd(),
  );
  const title = [
    `Errors in ${count(windows, 'window')} of the last ${heldOut} samples, relative to each output's deviation.`,
    ...(shown.some(({ loopCost }) => loopCost)
      ? ['The loop runs on a fitted model, and its cost is relative to that of recursive.']
      : []),
  ];
  process.stdout.write(`\n${[...title, ...lines].join('\n')}\n`);
}
