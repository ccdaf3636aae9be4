import type { Shape } from '../problem/channels.js';
import type { RecordPrecision } from '../problem/precision.js';
import type { Warning } from '../types.js';

export const NOT_EXCITING: Warning = {
  code: 'not_exciting',
  message:
    'The recorded inputs are not persistently exciting for this horizon, so the plan can only use the input patterns in the data. Record richer or longer data; `webdeepc check` shows what is missing.',
};

export const NOISY_WITHOUT_L2: Warning = {
  code: 'noise_without_l2',
  message:
    'The outputs are not an exact linear function of their past and the inputs (noise, an offset, or too short a `past`), and regularization.l2 is 0. Nearly every trajectory then looks possible, and the plant will not follow this plan. Use predictor "recursive", or set regularization.l2.',
};

export function roundedData(digits: RecordPrecision['digits']): Warning {
  const format = typeof digits === 'number' ? `the ${digits} significant digits` : 'the float32 precision';
  return {
    code: 'rounded_data',
    message: `The data obeys a linear recursion to ${format} that it was saved with, so it is taken for exact. The plan is the plant's as closely as those digits allow, which may be less than the tolerance. Save more digits for a closer plan.`,
  };
}

/** `finding` is a sentence without its full stop. */
export function unreliablePlan(finding: string, { past }: Shape): Warning {
  const remedy =
    past > 0
      ? 'Use a longer `past`, or save the data with more digits'
      : 'Save the data with more digits, or record richer inputs';
  return { code: 'unreliable_plan', message: `The data cannot settle the plan. ${finding}. ${remedy}.` };
}

export function unstableFit(error: number): Warning {
  return {
    code: 'unstable_fit',
    message: `The fitted one-step predictor grows where the record does not: within the horizon it misses the recorded outputs by ${error.toPrecision(2)} times their deviation. Use predictor "subspace", another \`past\` or a shorter horizon, or record more.`,
  };
}

export const NO_PLAN_YET: Warning = {
  code: 'no_plan',
  message: 'The solve ended before it had a plan. These rows only hold the last input and the last measurement.',
};

export const STALLED: Warning = {
  code: 'stalled',
  message:
    'The plan could not be verified to the tolerance. Usual causes: data that grows or shrinks by many orders of magnitude, weights very far apart, bounds on the edge of feasibility, or a tolerance near rounding.',
};

export const FINISHED_IN_FLOAT64: Warning = {
  code: 'finished_in_float64',
  message: 'Float32 on the device was not enough for this problem, so the CPU finished it in float64.',
};

export const SOLVED_ON_CPU: Warning = {
  code: 'solved_on_cpu',
  message: 'This formulation is solved by factorisations in float64, so the CPU did the work and the device had none.',
};

export function deviceFailed({ message }: Error): Warning {
  return { code: 'device_failed', message: `WebGPU failed, so the CPU took over. ${message}` };
}
