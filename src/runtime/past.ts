import type { Checkpoint } from '../backend/backend.js';
import { openHost } from '../backend/cpu/index.js';
import { choosePast } from '../data/predictors/past.js';
import { recordedSignals } from '../data/signals.js';
import type { UnscannedProblem } from '../problem/check.js';
import { LONGEST_AUTO_PAST } from '../problem/limits.js';
import { chooseScaling } from '../problem/scaling.js';
import type { BackendOptions } from '../types.js';
import { markBadReadings, withoutBadReadings } from './bad-readings.js';
import { shortenPast } from './load-past.js';
import { createCheckpoint } from './pace.js';

async function withChosenPast(
  checked: UnscannedProblem,
  { threads }: BackendOptions,
  checkpoint: Checkpoint,
): Promise<UnscannedProblem> {
  const { problem, lengths } = checked;
  const whole = await checked.scanData(checkpoint);
  const scanned = { problem, lengths, scanData: async () => whole };
  // A short piece between two outliers must not limit the choice.
  const pieces = await withoutBadReadings(scanned, checkpoint, LONGEST_AUTO_PAST + problem.horizon);
  const data = await pieces.scanData(checkpoint);
  const scaling = chooseScaling(problem, data);
  const host = await openHost({ threads });
  try {
    const signals = recordedSignals(host, data, scaling);
    let past = await choosePast(host, signals, problem, scaling, checkpoint);
    if (problem.integralGain)
      past = await shortenPast({ ...pieces, problem: { ...problem, past } }, threads, checkpoint);
    if (problem.nonlinear) {
      const { bends, pastForKernel } = await import('./nonlinear.js');
      const longer = pastForKernel(signals, scaling, past);
      if (longer > past && (await bends(host, signals, scaling, longer, checkpoint))) past = longer;
    }
    return { ...scanned, problem: { ...problem, past } };
  } finally {
    host.dispose();
  }
}

/**
 * The problem with a number in place of `past: "auto"`, and its outliers marked or left out. No plan exists without
 * these, so only the signal ends this.
 */
export async function settlePast(checked: UnscannedProblem, options: BackendOptions): Promise<UnscannedProblem> {
  const checkpoint = createCheckpoint({ signal: options.signal });
  await checkpoint();
  const marked = await markBadReadings(checked, options, checkpoint);
  const settled = marked.problem.autoPast ? await withChosenPast(marked, options, checkpoint) : marked;
  return withoutBadReadings(settled, checkpoint);
}
