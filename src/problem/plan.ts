import { dotProduct } from '../linalg/dense.js';
import { initialStages } from './channels.js';
import { softPrices } from './excess.js';
import { clipInputs } from './input-limits.js';
import type { Program } from './program.js';
import type { Task } from './task.js';
import { type Request, readTarget, weighEntry } from './task.js';

/** The planned steps in the user's units, and their cost without the squares of z. */
export interface Plan {
  readonly u: number[][];
  readonly y: number[][];
  readonly cost: number;
}

function costOf(program: Program, request: Request, u: number[][], y: number[][]): number {
  const { costTerms, scaling, constraints, slackL1 } = program;
  const { first, past, width } = scaling;
  const distance = new Float64Array(width);
  let sum = softPrices(constraints, request, u.slice(past), y.slice(past));
  const outputs = y[0].length;
  if (request.prices) {
    sum += dotProduct(request.prices.u, Float64Array.from(u.slice(past).flat()));
    sum += dotProduct(request.prices.y, Float64Array.from(y.slice(past).flat()));
  }
  for (let i = 0; slackL1 > 0 && i < request.initial.y.length; i++)
    sum += slackL1 * Math.abs(y[Math.floor(i / outputs)][i % outputs] - request.initial.y[i]);
  costTerms.forEach((stageTerms, k) => {
    for (const term of stageTerms) {
      const increment = term.target === 'zero';
      const values = term.channel === first.y ? y[k] : u[k];
      readTarget(term, k, past, request, distance);
      for (let i = 0; i < values.length; i++) distance[i] = values[i] - (increment ? u[k - 1][i] : distance[i]);
      for (let i = 0; i < values.length; i++) sum += distance[i] * weighEntry(term.weight, distance, i);
    }
  });
  return sum / 2;
}

function rowsOf(count: number, columns: number, entry: (row: number, column: number) => number): number[][] {
  const rows: number[][] = [];
  for (let k = 0; k < count; k++) {
    const row: number[] = [];
    for (let c = 0; c < columns; c++) row.push(entry(k, c));
    rows.push(row);
  }
  return rows;
}

/** With no trajectory to read, the plan holds the last input and the last measurement. */
export function readPlan(
  program: Program,
  request: Request,
  trajectory: Float64Array | undefined,
  { unit, origin }: Task,
): Plan {
  const { first, past, depth, width, offset, scale } = program.scaling;
  const { initial } = request;
  const { min, max } = request.bounds.u;
  const measuredStages = initialStages(program.scaling);
  const [inputs, outputs] = [initial.previousU.length, initial.y.length / measuredStages];
  const planned = (w: Float64Array, k: number, c: number): number =>
    offset[c] + scale[c] * (unit * w[k * width + c] + (origin?.[k * width + c] ?? 0));
  const exactStages = trajectory && program.slackWeight + program.slackL1 > 0 ? 0 : measuredStages;
  const u = rowsOf(depth, inputs, (k, c) => {
    if (k < past) return initial.u[k * inputs + c];
    if (!trajectory) return initial.previousU[c];
    // An input on its bound can come back from the scaled units a rounding error inside it.
    const [value, at] = [planned(trajectory, k, first.u + c), (k - past) * inputs + c];
    const rounding = 4 * Number.EPSILON * (Math.abs(value) + Math.abs(offset[first.u + c]));
    if (Math.abs(value - min[at]) <= rounding) return min[at];
    return Math.abs(value - max[at]) <= rounding ? max[at] : value;
  });
  const y = rowsOf(depth, outputs, (k, c) => {
    if (trajectory && k >= exactStages) return planned(trajectory, k, first.y + c);
    return initial.y[Math.min(k, measuredStages - 1) * outputs + c];
  });
  const plan = { u: u.slice(past), y: y.slice(past) };
  clipInputs(plan.u, request);
  const oneNorm = trajectory?.subarray(depth * width).reduce((sum, weight) => sum + Math.abs(weight), 0) ?? 0;
  return { u: plan.u, y: plan.y, cost: costOf(program, request, u, y) + program.l1 * unit * oneNorm };
}
