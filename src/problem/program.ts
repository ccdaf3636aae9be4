import type { Dense, Host } from '../backend/host.js';
import type { Block } from '../linalg/linear-map.js';
import { LIMIT_MARGIN, WIDEST_MARGIN } from '../tuning.js';
import { initialStages, rowsWhere } from './channels.js';
import type { CheckedConstraint, CheckedProblem, CheckedWeight } from './checked.js';
import { type Scaling, weighsColumns } from './scaling.js';

/** A weighted distance between some channels of a stage and one of the user's signals. */
export interface CostTerm {
  readonly weight: CheckedWeight;
  readonly channel: number;
  readonly target: 'reference.u' | 'reference.y' | 'initial.y' | 'previousU' | 'zero';
}

/** The errors to expect in the outputs of a trajectory of the record's size. */
export interface PredictionErrors {
  /** Each column is the error in predicting one window of the record, by row of H. */
  readonly trials: Dense;
  /** Their root mean square, and no less than a stage before. */
  readonly byRow: Float64Array;
}

/**
 * What stays the same from step to step of: minimise 1/2 w'Ww - h'w + l2/2 |z|² over w = Hz, with some rows of w
 * fixed and others bounded. All in scaled units.
 */
export interface Program {
  readonly scaling: Scaling;
  /** The cost's terms by stage, in the user's units. */
  readonly costTerms: readonly (readonly CostTerm[])[];
  /** W */
  readonly stages: readonly Block[];
  /** The weight on |z|². With `projection` it is that on the part of z that weighs most. */
  readonly l2: number;
  /** The cost has this times the 1-norm of z, whose entries then follow the trajectory as rows of their own. */
  readonly l1: number;
  /** In increasing order. */
  readonly fixedRows: readonly number[];
  /** The largest entry of W, with the slack left out. */
  readonly trackingWeight: number;
  readonly slackWeight: number;
  /** In the user's units; zero for none. */
  readonly slackL1: number;
  /** Where a record's rounding shows in its predictions. A gain, or an excess over a limit, of their size may be none. */
  readonly errors: PredictionErrors | undefined;
  /** A prediction has none. */
  readonly constraints: readonly CheckedConstraint[];
}

function slackTerms({ slack, outputs }: CheckedProblem, { first }: Scaling): CostTerm[] {
  if (slack === undefined) return [];
  return [{ weight: { diagonal: new Float64Array(outputs).fill(slack) }, channel: first.y, target: 'initial.y' }];
}

function trackingTerms({ weights, past }: CheckedProblem, { first, depth }: Scaling, k: number): CostTerm[] {
  if (k < past) return [];
  const terms: CostTerm[] = [
    { weight: weights.R, channel: first.u, target: 'reference.u' },
    { weight: k === depth - 1 ? weights.terminalQ : weights.Q, channel: first.y, target: 'reference.y' },
  ];
  if (first.deltaU === undefined) return terms;
  // With no past window, the input before the first one is not part of the trajectory.
  const increment: CostTerm =
    k === 0
      ? { weight: weights.deltaR, channel: first.u, target: 'previousU' }
      : { weight: weights.deltaR, channel: first.deltaU, target: 'zero' };
  return [...terms, increment];
}

function sumTerms(host: Host, terms: readonly CostTerm[], { width, scale }: Scaling): Block {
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

function largestWeight(terms: Iterable<CostTerm>, { scale }: Scaling): number {
  let largest = 0;
  for (const { weight, channel } of terms) {
    weight.diagonal.forEach((value, i) => {
      largest = Math.max(largest, value * scale[channel + i] ** 2);
    });
  }
  return largest;
}

function fixedRowsOf({ slack, slackL1 }: CheckedProblem, scaling: Scaling, inputStages: number): number[] {
  return rowsWhere(scaling, ({ role }, stage) => {
    if (role === 'input') return stage < inputStages;
    if (role === 'disturbance') return true;
    if (role === 'output') return slack === undefined && slackL1 === undefined && stage < initialStages(scaling);
    return role === 'constant' && stage === 0;
  });
}

/** To `plan` is to choose the inputs. To `predict` is to fix them, and keep only the regularisation. */
export function buildProgram(
  host: Host,
  problem: CheckedProblem,
  scaling: Scaling,
  purpose: 'plan' | 'predict',
  errors?: PredictionErrors,
): Program {
  const { past, depth } = scaling;
  const slack = slackTerms(problem, scaling);
  const terms: CostTerm[][] = [];
  const stages: Block[] = [];
  for (let k = 0; k < depth; k++) {
    const repeats = k > 1 && k !== past && k !== depth - 1;
    const tracking = purpose === 'plan' && !repeats ? trackingTerms(problem, scaling, k) : [];
    terms.push(repeats ? terms[k - 1] : [...tracking, ...(k < initialStages(scaling) ? slack : [])]);
    stages.push(repeats ? stages[k - 1] : sumTerms(host, terms[k], scaling));
  }
  const slackWeight = largestWeight(slack, scaling);
  const tracking = [...new Set(terms)].flat().filter((term) => !slack.includes(term));
  const slackL1 = problem.slackL1 ?? 0;
  let l2 = (problem.l2 + problem.projection) / scaling.columns;
  // Noisy data allows many responses. The one with the least |z| is the least-squares prediction. The misfit comes first,
  // and a 1-norm, being an exact penalty, needs less of a lead for that than a square.
  if (purpose === 'predict' && problem.predictor === 'hankel' && !weighsColumns(problem)) {
    const leastScale = scaling.scale.subarray(scaling.first.y, scaling.recorded).reduce((a, b) => Math.min(a, b));
    l2 = Math.max(slackWeight * 1e-20, slackL1 * leastScale * 1e-8) || 1;
  }
  const fixedRows = fixedRowsOf(problem, scaling, purpose === 'plan' ? past : depth);
  return {
    scaling,
    costTerms: terms,
    stages,
    l2,
    l1: problem.l1 / (2 * Math.sqrt(scaling.columns)),
    fixedRows,
    trackingWeight: largestWeight(tracking, scaling),
    slackWeight,
    slackL1,
    errors,
    constraints: purpose === 'plan' ? problem.constraints : [],
  };
}

/** How far a row may pass a limit that still counts as met, in a trajectory of the record's size. */
export function marginOf({ errors }: Program, row: number): number {
  return errors ? Math.min(WIDEST_MARGIN, LIMIT_MARGIN * (errors.byRow[row] ?? 0)) : 0;
}

/** The diagonal entry of W. */
export function weightOfRow({ stages, scaling: { width } }: Program, row: number): number {
  return stages[Math.floor(row / width)].diagonal[row % width];
}
