// Holds an answer against the true plant. Every size is in deviations.
import { largest } from '../../support/linear-algebra.js';
import type { Plan } from './oracle.js';

const [WRONG, CLOSE] = [0.1, 0.01];
/** By how much a limit on an output may be passed and count as met: by float64, by the promised accuracy, at most. */
export const EASE = { least: 1e-9, promised: 1e-6, most: 1e-3 };

export interface Answer {
  status: string;
  codes: string[];
  /** From `step`, the first row alone. */
  u: number[][];
  y?: number[][];
  /** What the plant does with `u`. */
  response?: number[][];
}

export interface Verdict {
  /** `not judged`: the plant's own plan hangs on less than the accuracy to which a limit is met. */
  outcome: 'right' | 'false alarm' | 'owned' | 'not judged' | 'wrong' | 'falsely infeasible' | 'threw';
  detail: string;
}

const gap = (rows: number[][] = [], others: number[][] = []) =>
  largest(rows.flatMap((row, k) => row.map((value, c) => value - others[k][c])));

/** `optimum` gives the plant's plan with the output's limits eased, and `rounding` is that output's in the log. */
export function judge(answer: Answer, optimum: (ease: number) => Plan | undefined, rounding: number): Verdict {
  const { status, codes, u, y, response } = answer;
  const alarms = codes.filter((code) => code !== 'rounded_data');
  const verdict = (outcome: Verdict['outcome'], finding: string): Verdict => ({
    outcome: alarms.length > 0 && outcome !== 'false alarm' ? 'owned' : outcome,
    detail: `${status} [${codes}] ${finding}`,
  });
  if (status !== 'solved' && status !== 'infeasible') return verdict('owned', '');

  // No log can show that a limit is missed by less than the log's own rounding.
  const unseen = Math.min(EASE.most, EASE.least + rounding);
  if (status === 'infeasible') {
    return optimum(unseen) ? verdict('falsely infeasible', 'but the plant has a plan') : verdict('right', 'as it is');
  }

  const slack = Math.min(EASE.most, EASE.promised + 10 * rounding);
  const best = optimum(EASE.least) ?? optimum(unseen) ?? optimum(slack);
  if (!best) return verdict(optimum(WRONG) ? 'not judged' : 'wrong', 'but the plant must pass its limit');
  const [inputs, outputs, miss] = [gap(u, best.u), gap(y, best.y), gap(y, response)];
  const off = Math.max(inputs, outputs, miss);
  const sizes = [inputs, outputs, miss].map((size) => size.toPrecision(2));
  const finding = y ? `u off by ${sizes[0]}, y by ${sizes[1]}, response by ${sizes[2]}` : `u off by ${sizes[0]}`;
  /** How far the plant's own plan moves with limits that count as the same. */
  const spread = () => {
    const others = [unseen, slack, 2 * slack].map(optimum).filter(Boolean);
    return Math.max(
      0,
      ...others.map((other) => Math.max(gap(other.u.slice(0, u.length), best.u), gap(y && other.y, best.y))),
    );
  };
  if (alarms.includes('unreliable_plan') && off <= CLOSE && spread() <= CLOSE) return verdict('false alarm', finding);
  if (off <= WRONG) return verdict('right', finding);
  return verdict(miss <= WRONG && off - spread() <= WRONG ? 'not judged' : 'wrong', finding);
}

/** A loop is as bad as its worst step. Its alarm is false only if no step needed one. */
const WORST_FIRST = ['falsely infeasible', 'wrong', 'owned', 'false alarm', 'not judged', 'right'];

export function judgeLoop(steps: Verdict[]): Verdict {
  const outcome = WORST_FIRST.find((candidate) => steps.some((step) => step.outcome === candidate));
  const k = steps.findIndex((step) => step.outcome === outcome);
  return { ...steps[k], detail: `step ${k}: ${steps[k].detail}` };
}
