import { channelFigure, STYLES } from './channel-figure.js';
import { boundContacts, type Channel, departure } from './channels.js';
import { linePlot } from './line-plot.js';
import { type Markup, markup } from './markup.js';
import { COLORS, drawSample, SAMPLE_WIDTH, type SeriesStyle } from './series.js';

const HEADINGS = {
  y: 'Outputs',
  x: 'States',
  u: 'Inputs',
  d: 'Disturbances',
  deltaU: 'Input increments',
  constraints: 'Constraints',
} as const;

/** With more channels than this, a signal gets an overview, and its plots are folded away in groups. */
const GROUP = 24;
const FEATURED = 6;

const QUANTILES: [fraction: number, style: SeriesStyle][] = [
  [1, { label: 'Extremes', color: COLORS.grey, line: 'dotted' }],
  [0, { color: COLORS.grey, line: 'dotted' }],
  [0.9, { label: '10th and 90th percentile', color: COLORS.sky }],
  [0.1, { color: COLORS.sky }],
  [0.5, { label: 'Median', color: COLORS.blue, lineWidth: 2 }],
];

function figures(channels: readonly Channel[]): Markup {
  return markup`<div class="figures">${channels.map(channelFigure)}</div>`;
}

function overview(channels: readonly Channel[]): Markup {
  const departures = channels.map(departure);
  const steps = [...channels[0].plan.keys()];
  const sorted = steps.map((step) => Float64Array.from(departures, (values) => values[step]).sort());
  const plot = linePlot({
    description: `The distance of ${channels.length} channels from their references, by step`,
    series: QUANTILES.map(([fraction, style]) => ({
      ...style,
      x: steps,
      y: sorted.map((values) => values[Math.round(fraction * (values.length - 1))]),
    })),
    x: { label: 'step', integer: true, min: 0, max: steps.length - 1 },
    y: { label: 'share of the recorded range' },
    width: 740,
    height: 260,
  });
  return markup`<p>Each channel's distance from its reference (from its first value if it tracks none), as a share of
    the range it covers in the recorded data.</p>${plot}`;
}

/** The conflict comes first, then broken bounds; the other places go by turns to bounds met and references missed. */
function featured(channels: readonly Channel[]): Channel[] {
  const rankBy = (score: (channel: Channel) => number): Channel[] =>
    channels
      .map((channel) => ({ channel, score: score(channel) }))
      .filter((entry) => entry.score > 0)
      .sort((a, b) => b.score - a.score)
      .map((entry) => entry.channel);
  const picks = new Set([
    ...channels.filter(({ conflictStep }) => conflictStep !== undefined),
    ...rankBy((channel) => boundContacts(channel).beyond),
    ...rankBy((channel) => boundContacts(channel).at).slice(0, FEATURED / 2),
    ...rankBy((channel) => Math.abs(departure(channel).at(-1) ?? 0)),
  ]);
  return [...picks].slice(0, FEATURED);
}

function countContacts(channels: readonly Channel[]): string {
  const contacts = channels.map(boundContacts);
  return (['at', 'beyond'] as const)
    .map((kind) => ({ kind, total: contacts.filter((contact) => contact[kind] > 0).length }))
    .map(({ kind, total }) => (total > 0 ? `, ${total} ${kind} a bound` : ''))
    .join('');
}

function foldedGroup(group: readonly Channel[]): Markup {
  const [first, last] = [group[0], group[group.length - 1]];
  return markup`<details><summary><bdi>${first.name}</bdi> to <bdi>${last.name}</bdi>
    <small>channels ${first.index + 1} to ${last.index + 1}${countContacts(group)}</small></summary>
    ${figures(group)}</details>`;
}

function manyChannels(channels: readonly Channel[]): Markup {
  const groups = Array.from({ length: Math.ceil(channels.length / GROUP) }, (_, group) =>
    channels.slice(group * GROUP, (group + 1) * GROUP),
  );
  const picks = featured(channels);
  return markup`${overview(channels)}
    ${picks.length > 0 && markup`<h3>Longest at a bound, or ending farthest from the reference</h3>${figures(picks)}`}
    <details><summary>Every channel</summary><div class="groups">${groups.map(foldedGroup)}</div></details>`;
}

function legend(channels: readonly Channel[]): Markup {
  const shown = [
    channels.some(({ past }) => past.length > 0) && STYLES.past,
    STYLES.plan,
    channels.some(({ predicted }) => predicted.length > 0) && STYLES.predicted,
    channels.some(({ signal }) => signal === 'd') && STYLES.forecast,
    channels.some(({ reference }) => reference.length > 0) && STYLES.reference,
    channels.some(({ min, max }) => [...min, ...max].some(Number.isFinite)) && STYLES.bound,
    channels.some(({ conflictStep }) => conflictStep !== undefined) && STYLES.conflict,
  ];
  const entry = (style: SeriesStyle): Markup =>
    markup`<span><svg width="${SAMPLE_WIDTH}" height="12">${drawSample(style, [0, 6])}</svg> ${style.label}</span>`;
  return markup`<p class="legend">${shown.map((style) => style && entry(style))}
    <small>Time runs in steps; the plan starts at 0.</small></p>`;
}

export function signalSections(channels: readonly Channel[]): Markup {
  const sections = Object.entries(HEADINGS).map(([signal, heading]) => {
    const own = channels.filter((channel) => channel.signal === signal);
    if (own.length === 0) return undefined;
    const isLarge = own.length > GROUP;
    return markup`<section id="${signal}">
      <h2>${heading} ${isLarge && markup`<small>${own.length} channels${countContacts(own)}</small>`}</h2>
      ${isLarge ? manyChannels(own) : figures(own)}</section>`;
  });
  return markup`<div>${legend(channels)}${sections}</div>`;
}
