// What the replay shows, and the self-test that repeats it.

import { InputError } from '../errors.js';
import { largestMagnitude } from '../linalg/dense.js';
import type { Scaling } from '../problem/scaling.js';
import { CHANNEL_ALLOWANCE } from '../tuning.js';
import { ARITHMETIC, type Arithmetic } from './arithmetic.js';
import { type Answer, type Run, type Script, STATUS } from './replay.js';
import { rounded, type Tables } from './tables.js';

/** One run against a better one. A gap is a share of the input's size in the record, or of its own if that is larger. */
export interface Comparison {
  /** The largest, where both are `solved`. */
  gap: number;
  /** The largest, where one is `infeasible`. */
  infeasibleGap: number;
  /** Steps that only the better run could answer, or where the two disagree on feasibility and on the input too. */
  unverified: number;
}

const isAnswered = ({ status }: Answer): boolean => status === STATUS.solved || status === STATUS.infeasible;

export function compare(run: readonly Answer[], better: readonly Answer[], { offset, scale }: Scaling): Comparison {
  const found = { gap: 0, infeasibleGap: 0, unverified: 0 };
  for (const [k, expected] of better.entries()) {
    if (!isAnswered(expected)) continue;
    const { status, input } = run[k];
    const gap = largestMagnitude(
      Float64Array.from(
        expected.input,
        (value, c) => (input[c] - value) / Math.max(scale[c], Math.abs(value - offset[c])),
      ),
    );
    if (!isAnswered(run[k]) || (status !== expected.status && gap > ARITHMETIC.float32.tolerance)) found.unverified++;
    else if (status === STATUS.solved && expected.status === STATUS.solved) found.gap = Math.max(found.gap, gap);
    else found.infeasibleGap = Math.max(found.infeasibleGap, gap);
  }
  return found;
}

/** The library promises each channel only to `CHANNEL_ALLOWANCE` times its tolerance. */
export function requireFaithful({ gap, unverified }: Comparison, steps: number): void {
  if (gap <= CHANNEL_ALLOWANCE * ARITHMETIC.float64.tolerance && unverified < steps / 2) return;
  const fault =
    unverified < steps / 2
      ? `its inputs are up to ${gap.toExponential(0)} of their size from the library's`
      : `it cannot verify ${unverified} of ${steps} steps`;
  const advice = 'Try weights that lie closer together, a larger R or deltaR, or soft limits on the outputs';
  throw new InputError('unsupported_feature', `The control law is too inexact to export: ${fault}. ${advice}.`);
}

/** Why float32 is not good enough, if it is not. */
export function float32Fault({ gap, unverified }: Comparison, steps: number): string | undefined {
  const { tolerance } = ARITHMETIC.float32;
  if (!(gap <= tolerance))
    return `its inputs are up to ${gap.toExponential(1)} of their size from float64's, and ${tolerance} is allowed`;
  return unverified > 0 ? `it cannot verify ${unverified} of the ${steps} steps that were tried` : undefined;
}

/** For c/selftest.c. It expects float64's inputs, and a status where this precision's run agrees with the library. */
export function selfTestTables(
  { initial, steps, answers }: Script,
  run: Run,
  float64: Run,
  { offset, scale, first }: Scaling,
  arithmetic: Arithmetic,
): Tables {
  const rows = steps.flatMap(({ u, d, y, setpoint }, k) => [
    ...[u, d, y, setpoint ?? y.map(() => Number.NaN)].flat(),
    ...Array.from(float64.answers[k].input),
  ]);
  const isAgreed = (status: number, k: number): boolean =>
    run.answers[k].status === status && float64.answers[k].status === status;
  const tables = {
    STEPS: steps.length,
    first_u: Float64Array.from(initial.u),
    // C has no empty arrays.
    first_d: Float64Array.from(initial.d.length > 0 ? initial.d : [0]),
    first_y: Float64Array.from(initial.y),
    steps: Float64Array.from(rows),
    statuses: Int32Array.from(answers, ({ status }, k) => (isAgreed(status, k) ? status : STATUS.other)),
    tolerance: arithmetic.tolerance,
    centre: offset.slice(0, first.d),
    scale: scale.slice(0, first.d),
  };
  return rounded(tables, arithmetic);
}
