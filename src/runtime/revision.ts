// A law for more samples, from the Gram matrix of the last one. No other set-up is repeated.
import type { Checkpoint } from '../backend/backend.js';
import type { Host } from '../backend/host.js';
import type { Revision } from '../data/history.js';
import { plainlyExciting, type RunningGram, reviseGram, startGram } from '../data/running-gram.js';
import { findUnevenness } from '../problem/balance.js';
import type { UnscannedProblem } from '../problem/check.js';
import { buildProgram } from '../problem/program.js';
import { chooseScaling } from '../problem/scaling.js';
import { type Law, lawOfGram } from './laws.js';

/** Nothing where the new data needs the closer look of a whole set-up. */
export async function reviseLaw(
  host: Host,
  old: RunningGram,
  revision: Revision,
  { problem, scanData }: UnscannedProblem,
  checkpoint: Checkpoint,
): Promise<Law | undefined> {
  let gram = await reviseGram(host, old, revision);
  if (!gram) {
    const data = await scanData(checkpoint);
    if (findUnevenness(data, problem)) return undefined;
    gram = await startGram(host, data, chooseScaling(problem, data), checkpoint);
  }
  if (!(await plainlyExciting(host, gram))) return undefined;
  return lawOfGram(host, buildProgram(host, problem, gram.scaling, 'plan'), gram, checkpoint);
}
