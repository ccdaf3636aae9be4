import { checkExcitation } from '../api/check/check-excitation.js';
import type { ExcitationAtOrder, ExcitationReport, PredictionReport, PredictionTrial } from '../api/check/report.js';
import { count, listSome } from '../io/wording.js';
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
  const report = await withProgress('Checking excitation and prediction', () =>
    interruptible((signal) => checkExcitation(problem, { ...options, signal })),
  );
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
  return share === undefined ? 'failed' : `${showNumber(100 * share, 2)}%`;
}

function describeData(report: ExcitationReport): Field[] {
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
  return [...fields, ['Prediction error', listSome(errors, SHOWN_CHANNELS)]];
}

function printTrials({ heldOut, windows, trials, own, suggested }: PredictionReport): void {
  const describe = (trial: PredictionTrial): string[] => [
    `${trial.past ?? '-'}`,
    showNumber(trial.l2),
    percent(trial.error),
    percent(trial.planError),
    [trial === own && 'yours', trial === suggested && 'suggested'].filter(Boolean).join(', '),
  ];
  const rows = [['past', 'l2', 'prediction', 'plan', ''], ...trials.map(describe)];
  const lines = rows.map((row) =>
    `${row
      .slice(0, -1)
      .map((cell) => cell.padStart(12))
      .join('')}  ${row.at(-1)}`.trimEnd(),
  );
  const title = `Errors in ${count(windows, 'window')} of the last ${heldOut} samples, relative to each output's deviation:`;
  process.stdout.write(`\n${title}\n${lines.join('\n')}\n`);
}
