import { openHost } from '../backend/cpu/index.js';
import { choosePast } from '../data/predictors/past.js';
import { recordedSignals } from '../data/signals.js';
import type { UnscannedProblem } from '../problem/check.js';
import { chooseScaling } from '../problem/scaling.js';
import type { BackendOptions } from '../types.js';
import { createCheckpoint } from './pace.js';

/** The problem with a number in place of `past: "auto"`. No plan exists without it, so only the signal ends this. */
export async function settlePast(
  checked: UnscannedProblem,
  { signal, threads }: BackendOptions,
): Promise<UnscannedProblem> {
  const { problem, lengths } = checked;
  if (!problem.autoPast) return checked;
  const checkpoint = createCheckpoint({ signal });
  await checkpoint();
  const data = await checked.scanData(checkpoint);
  const scaling = chooseScaling(problem, data);
  const host = await openHost({ threads });
  try {
    const past = await choosePast(host, recordedSignals(host, data, scaling), problem, scaling, checkpoint);
    return { problem: { ...problem, past }, lengths, scanData: async () => data };
  } finally {
    host.dispose();
  }
}
