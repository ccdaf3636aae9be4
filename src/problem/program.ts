import type { Dense, Host } from '../backend/host.js';
import type { CheckedProblem, CheckedWeight } from './checked.js';
import type { Scaling } from './scaling.js';

/** One stage's symmetric block of a block-diagonal matrix. Equal stages share one object. */
export interface Stage {
  readonly diagonal: Float64Array;
  /** The whole block, where it is not diagonal. */
  readonly full?: Dense;
}

/** A weighted distance between some channels of a stage and one of the user's signals. */
export interface Term {
  readonly weight: CheckedWeight;
  readonly channel: number;
  readonly target: 'reference.u' | 'reference.y' | 'initial.y' | 'previousU' | 'zero';
}

/**
 * What stays the same from step to step of: minimise 1/2 w'Ww - h'w + l2/2 |z|² over w = Hz, with some rows of w
 * fixed and others bounded. All in scaled units.
 */
export interface Program {
  readonly scaling: Scaling;
  /** The cost's terms by stage, in the user's units. */
  readonly terms: readonly (readonly Term[])[];
  /** W */
  readonly stages: readonly Stage[];
  readonly l2: number;
  /** In increasing order. */
  readonly fixedRows: readonly number[];
  /** The largest entry of W, with the slack left out. */
  readonly trackingWeight: number;
  readonly slackWeight: number;
}

function slackTerms({ slack, inputs, outputs }: CheckedProblem): Term[] {
  if (slack === undefined) return [];
  return [{ weight: { diagonal: new Float64Array(outputs).fill(slack) }, channel: inputs, target: 'initial.y' }];
}

function trackingTerms({ weights, inputs, past }: CheckedProblem, { increments, depth }: Scaling, k: number): Term[] {
  if (k < past) return [];
  const terms: Term[] = [
    { weight: weights.R, channel: 0, target: 'reference.u' },
    { weight: k === depth - 1 ? weights.terminalQ : weights.Q, channel: inputs, target: 'reference.y' },
  ];
  if (increments === undefined) return terms;
  // With no past window, the input before the first one is not part of the trajectory.
  const increment: Term =
    k === 0
      ? { weight: weights.deltaR, channel: 0, target: 'previousU' }
      : { weight: weights.deltaR, channel: increments, target: 'zero' };
  return [...terms, increment];
}

function sumTerms(host: Host, terms: readonly Term[], { width, scale }: Scaling): Stage {
  const diagonal = new Float64Array(width);
  const full = terms.some(({ weight }) => weight.full) ? host.matrix(width, width) : undefined;
  for (const { weight, channel } of terms) {
    const size = weight.diagonal.length;
    for (let i = 0; i < size; i++) {
      diagonal[channel + i] += weight.diagonal[i] * scale[channel + i] ** 2;
      for (let j = 0; full && weight.full && j < size; j++) {
        full.data[(channel + i) * width + channel + j] +=
          weight.full[i * size + j] * scale[channel + i] * scale[channel + j];
      }
    }
  }
  for (let i = 0; full && i < width; i++) full.data[i * width + i] = diagonal[i];
  return { diagonal, full };
}

function largestWeight(terms: Iterable<Term>, { scale }: Scaling): number {
  let largest = 0;
  for (const { weight, channel } of terms) {
    weight.diagonal.forEach((value, i) => {
      largest = Math.max(largest, value * scale[channel + i] ** 2);
    });
  }
  return largest;
}

function fixedRowsOf({ slack }: CheckedProblem, scaling: Scaling, inputStages: number): number[] {
  const { inputs, outputs, past, depth, width, constant } = scaling;
  const rows: number[] = [];
  for (let k = 0; k < depth; k++) {
    for (let c = 0; k < inputStages && c < inputs; c++) rows.push(k * width + c);
    for (let c = 0; slack === undefined && k < Math.max(1, past) && c < outputs; c++) rows.push(k * width + inputs + c);
    if (k === 0 && constant !== undefined) rows.push(constant);
  }
  return rows;
}

/** To `plan` is to choose the inputs. To `predict` is to fix them, and keep only the regularisation. */
export function buildProgram(
  host: Host,
  problem: CheckedProblem,
  scaling: Scaling,
  purpose: 'plan' | 'predict',
): Program {
  const { past, depth } = scaling;
  const slack = slackTerms(problem);
  const terms: Term[][] = [];
  const stages: Stage[] = [];
  for (let k = 0; k < depth; k++) {
    const repeats = k > 1 && k !== past && k !== depth - 1;
    const tracking = purpose === 'plan' && !repeats ? trackingTerms(problem, scaling, k) : [];
    terms.push(repeats ? terms[k - 1] : [...tracking, ...(k < Math.max(1, past) ? slack : [])]);
    stages.push(repeats ? stages[k - 1] : sumTerms(host, terms[k], scaling));
  }
  const slackWeight = largestWeight(slack, scaling);
  const tracking = [...new Set(terms)].flat().filter((term) => !slack.includes(term));
  let l2 = problem.l2 / scaling.columns;
  // Noisy data allows many responses. The one with the least |z| is the least-squares prediction.
  if (purpose === 'predict' && l2 === 0) l2 = slackWeight * 1e-20 || 1;
  const fixedRows = fixedRowsOf(problem, scaling, purpose === 'plan' ? past : depth);
  return { scaling, terms, stages, l2, fixedRows, trackingWeight: largestWeight(tracking, scaling), slackWeight };
}
