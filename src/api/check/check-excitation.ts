import type { Checkpoint } from '../../backend/backend.js';
import { openHost } from '../../backend/cpu/index.js';
import type { Host } from '../../backend/host.js';
import { layOutBlocks, type Signals, spectraLength } from '../../backend/spectra.js';
import { measureExcitation } from '../../data/excitation.js';
import { recordingFor } from '../../data/recording.js';
import { InputError } from '../../errors.js';
import { RECORDED } from '../../problem/channels.js';
import { checkProblem } from '../../problem/check.js';
import { leastSamples, readSignal, toTable, worthCopying } from '../../problem/check-data.js';
import { checkExcitationOptions } from '../../problem/check-options.js';
import type { CheckedData, CheckedProblem } from '../../problem/checked.js';
import { requireAtMost } from '../../problem/limits.js';
import { scanSignal } from '../../problem/statistics.js';
import { isRecord } from '../../problem/structure.js';
import { requireMemory } from '../../runtime/backends.js';
import { aboutBadReadings } from '../../runtime/bad-readings.js';
import { createCheckpoint } from '../../runtime/pace.js';
import { settlePast } from '../../runtime/past.js';
import { aboutRecord } from '../../runtime/record-warnings.js';
import type { ControllerProblem, ExcitationOptions, Matrix, NonlinearProblem, Problem, Warning } from '../../types.js';
import { type Channels, constantChannels, dependentChannels, standardised } from './channels.js';
import { includingNonlinear } from './nonlinear.js';
import { studyPrediction } from './prediction.js';
import type { AnyPredictor, ExcitationAtOrder, ExcitationReport } from './report.js';
import { aboutInputs, aboutOffsets, aboutPrediction } from './warnings.js';

/** Numbers of the spectra that the iteration may stream, which is some seconds' work. */
const TRAFFIC = 2 ** 33;

async function atOrder(host: Host, inputs: Signals, order: number, checkpoint: Checkpoint): Promise<ExcitationAtOrder> {
  const numbers = spectraLength(layOutBlocks(inputs, order));
  requireMemory(8 * numbers, 'Use fewer samples or fewer inputs.');
  const iterations = Math.max(100, Math.min(20_000, Math.floor(TRAFFIC / (2 * numbers))));
  const effort = { denseRows: 2000, lastResortRows: 4096, iterations };
  const { rows, rank, fullRank, condition, conclusive } = await measureExcitation(
    host,
    inputs,
    order,
    checkpoint,
    effort,
  );
  const experiments = Math.max(1, inputs.lengths.filter((length) => length >= order).length);
  // An experiment shorter than the order gives no column, so its samples come on top.
  const unusable =
    inputs.lengths.length > 1 ? inputs.lengths.reduce((sum, length) => sum + (length < order ? length : 0), 0) : 0;
  return {
    order,
    exciting: fullRank,
    conclusive,
    rows,
    ...(rank !== undefined && { rank }),
    ...(fullRank && { condition }),
    leastSamples: leastSamples(inputs.channels, order, experiments) + unusable,
  };
}

/** The first `drivers` signals drive the plant. With `affine` or `offsetFree`, only their variation about the mean counts. */
async function examine(
  signals: readonly Channels[],
  {
    order,
    depth,
    drivers = 1,
    centred = false,
  }: { order: number; depth?: number; drivers?: number; centred?: boolean },
  { threads, signal }: ExcitationOptions,
): Promise<ExcitationReport> {
  const checkpoint = createCheckpoint({ signal });
  await checkpoint();
  const inputs = standardised(signals.slice(0, drivers), centred);
  const host = await openHost({ threads });
  try {
    const found = await atOrder(host, inputs, order, checkpoint);
    const report: ExcitationReport = {
      ...found,
      samples: inputs.lengths.reduce((a, b) => a + b),
      ...(depth && { atDepth: depth === order ? found : await atOrder(host, inputs, depth, checkpoint) }),
      constantChannels: constantChannels(signals),
      dependentChannels: await dependentChannels(host, signals, checkpoint),
      warnings: [],
    };
    return { ...report, warnings: aboutInputs(report) };
  } finally {
    host.dispose();
  }
}

async function checkSignal(value: unknown, options: ExcitationOptions): Promise<ExcitationReport> {
  const { order, signal } = options;
  if (order === undefined)
    throw new InputError('missing_key', 'A bare signal needs an order: checkExcitation(signal, order).');
  const grid = readSignal(value, 'signal');
  if (grid.rows === 0) throw new InputError('too_few_samples', 'signal has no samples.');
  requireAtMost('channels', grid.columns, 'signal');
  const names = Array.from({ length: grid.columns }, (_, c) => `u${c + 1}`);
  const table = toTable(grid, worthCopying([grid]), names);
  const statistics = await scanSignal([{ grid, table }], names, createCheckpoint({ signal }));
  return examine([{ ...statistics, names, tables: [table] }], { order }, options);
}

/** The warnings of bad readings and of dead time that a solve would give. */
async function aboutReadings(
  problem: CheckedProblem,
  data: CheckedData,
  options: ExcitationOptions,
): Promise<Warning[]> {
  const host = await openHost({ threads: options.threads });
  try {
    return await aboutRecord(recordingFor(host, data, problem), problem, createCheckpoint(options));
  } finally {
    host.dispose();
  }
}

async function checkRecords(value: unknown, options: ExcitationOptions): Promise<ExcitationReport<AnyPredictor>> {
  const { threads, signal } = options;
  const { problem, scanData } = await settlePast(checkProblem(value, { mayBeShort: true }), options);
  const data = await scanData(createCheckpoint({ signal }));
  const { past, horizon, outputs, names } = problem;
  const centred = problem.affine || problem.offsetFree;
  const signals = RECORDED.map((key) => ({
    ...data.statistics[key],
    names: names[key],
    tables: data.experiments.map((experiment) => experiment[key]),
  }));
  // The recursive predictor only ever looks one step ahead.
  const depth = problem.predictor === 'recursive' ? Math.max(1, past) + 1 : past + horizon;
  const order = options.order ?? depth + Math.max(1, past) * outputs;
  const { warnings, ...report } = await examine(signals, { order, depth, drivers: 2, centred }, options);
  const prediction = await studyPrediction(problem, data, { threads, signal });
  const whole = typeof prediction === 'string' ? prediction : includingNonlinear(prediction);
  const found =
    typeof prediction === 'string'
      ? aboutBadReadings(problem)
      : await aboutReadings(problem, data, { threads, signal });
  return {
    ...report,
    ...(typeof prediction !== 'string' && {
      prediction: problem.nonlinear ? includingNonlinear(prediction) : prediction,
    }),
    warnings: [...warnings, ...found, ...(centred ? [] : aboutOffsets(signals)), ...aboutPrediction(whole)],
  };
}

/** Whether a problem's data is rich enough to plan with, and how well it predicts. The record may be too short to solve. */
export function checkExcitation(
  problem: ControllerProblem | Problem,
  options?: ExcitationOptions,
): Promise<ExcitationReport>;
export function checkExcitation(
  problem: ControllerProblem | NonlinearProblem,
  options?: ExcitationOptions,
): Promise<ExcitationReport<AnyPredictor>>;
/** Whether an input signal is persistently exciting of an order. */
export function checkExcitation(signal: Matrix, order: number | ExcitationOptions): Promise<ExcitationReport>;
export async function checkExcitation(
  subject: unknown,
  settings?: number | ExcitationOptions,
): Promise<ExcitationReport<AnyPredictor>> {
  const options = checkExcitationOptions(typeof settings === 'number' ? { order: settings } : settings);
  const isSignal = isRecord(subject) ? 'shape' in subject : typeof subject === 'object' && subject !== null;
  return isSignal ? checkSignal(subject, options) : checkRecords(subject, options);
}
