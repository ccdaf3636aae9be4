import type { PredictionTrial } from './report.js';

/** As they would stand in a problem file. */
export function describeSettings({ predictor, past, feedthrough, l2, slack }: PredictionTrial): string {
  const keys = [
    predictor !== 'hankel' && `predictor "${predictor}"`,
    past && `past ${past}`,
    feedthrough && 'feedthrough',
  ];
  const weights =
    predictor === 'hankel'
      ? [`l2 ${l2}`, slack ? `slack ${slack}` : 'no slack']
      : [`no regularization${predictor === 'nonlinear' ? ' or offsetFree' : ''}`];
  const parts = [...keys, ...weights].filter(Boolean);
  return `${parts.slice(0, -1).join(', ')} and ${parts.at(-1)}`;
}
