// The keys that choose a formulation, and the combinations of them that mean nothing.
import { InputError } from '../errors.js';
import { kindOfData } from './check-goal.js';
import type { Formulation } from './checked.js';
import type { Fields } from './structure.js';

type Regularization = Partial<Record<'l2' | 'projection' | 'l1' | 'slack' | 'slackL1', number>>;

/** What `outliers: true` stands for. Even noise with exponential tails passes it only once in 80,000 samples. */
export const OUTLIER_THRESHOLD = 8;

function refuse(message: string): never {
  throw new InputError('invalid_value', message);
}

/** With `offsetFree` the last past sample only fixes the constants, so one more is needed to tell the dynamics. */
export function leastPast(offsetFree: boolean): number {
  return offsetFree ? 2 : 1;
}

function readPast(past: unknown, outputKey: 'x' | 'y', offsetFree: boolean): number {
  if (outputKey === 'x') {
    if (offsetFree) {
      const advice = 'Call the states y and set past to 2 or more, or use affine for offsets that never change';
      refuse(`offsetFree does not go with ${kindOfData('x')}, since one state cannot show a load. ${advice}.`);
    }
    const advice = 'Leave it out, or call the signal y if it is not the whole state';
    return past === undefined ? 0 : refuse(`past does not go with ${kindOfData('x')}. ${advice}.`);
  }
  if (past === undefined) {
    const advice = `It is the number of samples in the past window, at least the plant's lag, or "auto"`;
    throw new InputError('missing_key', `past is required with ${kindOfData('y')}. ${advice}.`);
  }
  const least = leastPast(offsetFree);
  if (past === 'auto') return least;
  if ((past as number) >= least) return past as number;
  return refuse(`offsetFree needs a past of 2 or more: one sample more than the plant's lag. Raise it, or use "auto".`);
}

export function readFormulation(fields: Fields, outputKey: 'x' | 'y'): Formulation {
  const predictor = (fields.predictor ?? 'hankel') as Formulation['predictor'] | 'nonlinear';
  const nonlinear = predictor === 'nonlinear';
  const regularization = (fields.regularization ?? {}) as Regularization;
  const [offsetFree, feedthrough] = [fields.offsetFree === true, fields.feedthrough === true];
  const used = Object.entries(regularization).find(([, weight]) => weight > 0);
  if (used && predictor !== 'hankel') {
    const fault = `regularization.${used[0]} does not go with predictor "${predictor}", which is a least-squares fit`;
    refuse(`${fault} and needs no tuning. Remove regularization, or use predictor "hankel".`);
  }
  if (feedthrough && predictor !== 'recursive') {
    const reason = `Predictor "${predictor}" ${nonlinear ? 'predicts from earlier samples alone' : 'always takes it from the data'}`;
    refuse(`feedthrough goes with predictor "recursive" only. ${reason}, so leave the key out.`);
  }
  const integralGain = fields.integralGain as number | undefined;
  if (offsetFree && nonlinear)
    refuse('offsetFree does not go with predictor "nonlinear", which needs the levels themselves. Use integralGain.');
  if (integralGain && predictor !== 'recursive' && !nonlinear) {
    const reason = `Predictor "${predictor}" has no one-step prediction to add a load to`;
    refuse(
      `integralGain goes with predictor "recursive" or "nonlinear" only. ${reason}; its integral action is offsetFree.`,
    );
  }
  if (integralGain && offsetFree)
    refuse('integralGain does not go with offsetFree, since both give integral action. For offsets, use affine.');
  const { l2 = 0, projection = 0, l1 = 0, slack, slackL1 } = regularization;
  return {
    predictor: nonlinear ? 'recursive' : predictor,
    ...(nonlinear && { nonlinear }),
    feedthrough,
    offsetFree,
    affine: (fields.affine === true || nonlinear) && !offsetFree,
    past: readPast(fields.past, outputKey, offsetFree),
    autoPast: fields.past === 'auto',
    l2,
    projection,
    l1,
    slack,
    slackL1,
    integralGain,
    outliers: fields.outliers === true ? OUTLIER_THRESHOLD : (fields.outliers as number | undefined) || undefined,
  };
}
