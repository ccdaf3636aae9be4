import type { Conflict } from '../types.js';
import { type Channel, channelOfRow, stageOfRow } from './channels.js';
import type { CheckedProblem } from './checked.js';
import type { InputGap } from './input-limits.js';
import type { Program } from './program.js';
import type { Request } from './task.js';

/** The row of H, and the side of its limits, that is most at fault. */
export interface RowConflict {
  readonly row: number;
  readonly side: 'min' | 'max';
}

function boundConflict(
  key: string,
  side: string,
  name: string,
  step: number,
  channel: number,
  cause: string,
): Conflict {
  const constraint = `bounds.${key}.${side}`;
  return { constraint, step, channel, message: `${constraint} on "${name}" at step ${step} cannot be met ${cause}.` };
}

export function describeInputGap({ names }: CheckedProblem, { side, step, channel }: InputGap): Conflict {
  return boundConflict('u', side, names.u[channel], step, channel, 'from the previous input within bounds.deltaU');
}

function describeFixedRow(
  { names, outputKey, past, predictor }: CheckedProblem,
  stage: number,
  { role, index: channel }: Channel,
): Conflict {
  if (role === 'disturbance') {
    const [constraint, step] = stage < past ? ['initial.d', stage] : ['forecast.d', stage - past];
    const fault = `No trajectory of the data matches ${constraint} on "${names.d[channel]}"`;
    return { constraint, step, channel, message: `${fault}. Record data in which this disturbance varies more.` };
  }
  const isInput = role === 'input';
  const name = (isInput ? names.u : names.y)[channel];
  if (isInput && stage >= past) {
    const message = `The recorded inputs do not span the given input "${name}" at step ${stage - past}.`;
    return { constraint: 'inputs', step: stage - past, channel, message };
  }
  const constraint = `initial.${isInput ? 'u' : outputKey}`;
  const remedy = isInput
    ? 'Record data that excites this input'
    : `If it is a noisy measurement, ${predictor === 'hankel' ? 'set regularization.slack' : 'use predictor "recursive"'}`;
  const message = `No trajectory of the data matches ${constraint} on "${name}" and the other constraints. ${remedy}.`;
  return { constraint, step: stage, channel, message };
}

export function describeConflict(
  problem: CheckedProblem,
  { scaling, fixedRows }: Program,
  { bounds, initial }: Request,
  { row, side }: RowConflict,
): Conflict {
  const stage = stageOfRow(scaling, row);
  const channel = channelOfRow(scaling, row);
  const { signal, index } = channel;
  if (signal === 'one') {
    return {
      constraint: 'affine',
      step: 0,
      channel: 0,
      message: 'No trajectory with sum(z) = 1 meets the constraints.',
    };
  }
  if (fixedRows.includes(row)) return describeFixedRow(problem, stage, channel);
  if (signal === 'constraints') {
    const [constraint, step] = [`constraints[${index}].${side}`, stage - scaling.past];
    return {
      constraint,
      step,
      channel: 0,
      message: `${constraint} at step ${step} cannot be met with the other constraints.`,
    };
  }
  const describe = (key: string, names: readonly string[]): Conflict =>
    boundConflict(key, side, names[index], stage - scaling.past, index, 'with the other constraints');
  if (signal === 'deltaU') return describe('deltaU', problem.names.u);
  if (signal === 'y') return describe(problem.outputKey, problem.names.y);
  // With no past window, the first input's row carries the tighter of its two bounds.
  const excess = initial.previousU[index] + bounds.deltaU[side][index] - bounds.u[side][index];
  const byIncrement = stage === 0 && (side === 'max' ? excess < 0 : excess > 0);
  return describe(byIncrement ? 'deltaU' : 'u', problem.names.u);
}
