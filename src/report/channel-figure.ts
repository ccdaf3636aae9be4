import { count } from '../io/wording.js';
import { boundContacts, type Channel } from './channels.js';
import { linePlot } from './line-plot.js';
import { type Markup, markup } from './markup.js';
import { extent, showNumber } from './numbers.js';
import { COLORS, type Series, type SeriesStyle } from './series.js';

export const STYLES = {
  past: { label: 'Measured past', color: COLORS.grey, lineWidth: 2 },
  plan: { label: 'Plan', color: COLORS.blue, lineWidth: 2 },
  predicted: { label: 'Predicted response', color: COLORS.orange, lineWidth: 2, line: 'dashed' },
  forecast: { label: 'Forecast', color: COLORS.purple, lineWidth: 2 },
  reference: { label: 'Reference', color: COLORS.green, line: 'dashed' },
  bound: { label: 'Bound', color: COLORS.red, line: 'dotted' },
  conflict: { label: 'Conflict', color: COLORS.black, line: 'none', marker: 'cross', lineWidth: 2 },
} satisfies Record<string, SeriesStyle>;

/** A bound more than this many of the plot's spans away would flatten the plan, and is only named. */
const NEAR_BOUND = 4;
/** Relative to the channel's spread, so that the solver's last digits are not drawn as motion. */
const LEAST_SPAN = 0.005;

function rangeOf(channel: Channel): { min: number; max: number } {
  const { past, plan, predicted, reference, min, max, spread, conflictStep } = channel;
  const atFault = conflictStep === undefined ? [] : [min[conflictStep], max[conflictStep]];
  const [least, greatest] = extent([...past, ...plan, ...predicted, ...reference, ...atFault]);
  const reach = Math.max(NEAR_BOUND * (greatest - least), spread);
  const near = [...min, ...max].filter((bound) => bound >= least - reach && bound <= greatest + reach);
  const [low, high] = extent([least, greatest, ...near]);
  const margin = Math.max(0.06 * (high - low), (LEAST_SPAN * spread - (high - low)) / 2);
  return { min: low - margin, max: high + margin };
}

function seriesOf({ signal, past, plan, predicted, reference, min, max, conflictStep }: Channel): Series[] {
  // An input holds its value until the next step.
  const held = signal === 'u' || signal === 'd' || signal === 'deltaU';
  const line = (style: SeriesStyle, values: readonly number[], first = 0): Series => ({
    ...style,
    x: values.flatMap((_, step) => (held ? [first + step, first + step + 1] : first + step)),
    y: values.flatMap((value) => (held ? [value, value] : value)),
  });
  const measured = line(STYLES.past, past, -past.length);
  const series = [
    past.length > 0 ? { ...measured, x: [...measured.x, 0], y: [...measured.y, plan[0]] } : measured,
    line(signal === 'd' ? STYLES.forecast : STYLES.plan, plan),
    ...(predicted.length > 0 ? [line(STYLES.predicted, predicted)] : []),
    line(STYLES.reference, reference),
    line(STYLES.bound, min),
    line(STYLES.bound, max),
  ];
  if (conflictStep === undefined) return series;
  return [...series, { ...STYLES.conflict, x: [conflictStep], y: [[...past, ...plan][past.length + conflictStep]] }];
}

function describeSide(word: string, bound: readonly number[]): string[] {
  const [least, greatest] = extent(bound);
  if (least > greatest) return [];
  return [`${word} ${showNumber(least)}${least < greatest ? ` to ${showNumber(greatest)}` : ''}`];
}

function describeChannel(channel: Channel): string {
  const { plan, predicted, min, max, isSoft } = channel;
  const bound = isSoft ? 'soft bound' : 'bound';
  const gap = predicted.reduce((most, value, step) => Math.max(most, Math.abs(value - plan[step])), 0);
  const { at, beyond } = boundContacts(channel);
  return [
    `first ${showNumber(plan[0])}`,
    `last ${showNumber(plan[plan.length - 1])}`,
    ...describeSide(`lower ${bound}`, min),
    ...describeSide(`upper ${bound}`, max),
    ...(at > 0 ? [`at a bound for ${count(at, 'step')}`] : []),
    ...(beyond > 0 ? [`beyond a bound for ${count(beyond, 'step')}`] : []),
    ...(gap > LEAST_SPAN * channel.spread ? [`up to ${showNumber(gap, 2)} from the prediction`] : []),
  ].join(' · ');
}

export function channelFigure(channel: Channel): Markup {
  const { name, past, conflictStep } = channel;
  const series = seriesOf(channel);
  const [first, last] = extent(series.flatMap(({ x }) => x));
  const plot = linePlot({
    description: `${name} by step`,
    series,
    x: { integer: true, min: first, max: last },
    y: rangeOf(channel),
    shade: past.length > 0 ? [first, 0] : undefined,
    width: 360,
    height: 180,
    legend: false,
  });
  return markup`<figure${conflictStep !== undefined && markup` class="fault"`}>
    <figcaption><bdi>${name}</bdi></figcaption>${plot}<small>${describeChannel(channel)}</small></figure>`;
}
