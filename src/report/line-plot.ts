import { type Axis, type AxisOptions, fitAxis } from './axis.js';
import { type Markup, markup } from './markup.js';
import { COLORS, drawSample, drawSeries, type Point, pixel, SAMPLE_WIDTH, type Series } from './series.js';

export interface Plot {
  /** What the picture shows, for screen readers. */
  description: string;
  /** Later series are drawn over earlier ones. */
  series: readonly Series[];
  title?: string;
  x?: AxisOptions;
  y?: AxisOptions;
  /** A stretch of the x axis to shade. */
  shade?: readonly [from: number, to: number];
  /** In pixels. A legend adds to the height. */
  width?: number;
  height?: number;
  /** Default true: the series that have a label are listed below the plot. */
  legend?: boolean;
}

/** The plotting area, in pixels. */
interface Frame {
  left: number;
  top: number;
  width: number;
  height: number;
  x: Axis;
  y: Axis;
}

const LINE_HEIGHT = 18;
/** Text cannot be measured here; this is generous for 12-pixel sans-serif. */
const CHARACTER_WIDTH = 7;

function fitFrame({ series, title, x = {}, y = {} }: Plot, width: number, height: number): Frame {
  const top = title ? 30 : 8;
  const innerHeight = height - top - 22 - (x.label ? LINE_HEIGHT : 0);
  const valuesOf = (key: 'x' | 'y'): number[] => series.flatMap((one) => one[key]);
  const yAxis = fitAxis(valuesOf('y'), y, Math.max(5, Math.floor(innerHeight / 32)));
  const longest = Math.max(4, ...yAxis.ticks.map(({ text }) => text.length));
  const left = 10 + CHARACTER_WIDTH * longest + (y.label ? LINE_HEIGHT + 4 : 0);
  const innerWidth = width - left - 16;
  const xAxis = fitAxis(valuesOf('x'), x, Math.max(5, Math.floor(innerWidth / 50)));
  return { left, top, width: innerWidth, height: innerHeight, x: xAxis, y: yAxis };
}

function across({ left, width, x }: Frame, value: number): number {
  return pixel(left + width * x.fraction(value));
}

function down({ top, height, y }: Frame, value: number): number {
  return pixel(top + height * (1 - y.fraction(value)));
}

function drawAxes(frame: Frame, { title, x, y, shade }: Plot): Markup {
  const { left, top, width, height } = frame;
  const [centre, middle, bottom] = [left + width / 2, top + height / 2, top + height];
  const [from, to] = shade?.map((value) => across(frame, value)) ?? [];
  const xTicks = frame.x.ticks.map(({ value, text }) => ({ at: across(frame, value), text }));
  const yTicks = frame.y.ticks.map(({ value, text }) => ({ at: down(frame, value), text }));
  const grid = [xTicks.map(({ at }) => `M${at} ${top}v${height}`), yTicks.map(({ at }) => `M${left} ${at}h${width}`)];
  return markup`${shade && markup`<path d="M${from} ${top}H${to}V${bottom}H${from}z" fill="#f1f3f5"/>`}
    <path d="${grid}" stroke="#e3e6ea"/>
    <rect x="${left}" y="${top}" width="${width}" height="${height}" fill="none" stroke="#9ca3af"/>
    <g text-anchor="end">
      ${yTicks.map(({ at, text }) => markup`<text x="${left - 5}" y="${pixel(at + 4)}">${text}</text>`)}
    </g>
    <g text-anchor="middle">
      ${xTicks.map(({ at, text }) => markup`<text x="${at}" y="${bottom + 16}">${text}</text>`)}
      ${x?.label && markup`<text x="${centre}" y="${bottom + 16 + LINE_HEIGHT}">${x.label}</text>`}
      ${y?.label && markup`<text transform="translate(14 ${middle}) rotate(-90)">${y.label}</text>`}
      ${title && markup`<text x="${centre}" y="19" font-size="14" font-weight="bold">${title}</text>`}
    </g>`;
}

function drawData(frame: Frame, series: readonly Series[]): Markup {
  const pointsOf = ({ x, y }: Series): (Point | undefined)[] =>
    x.map((value, index) =>
      Number.isFinite(frame.x.fraction(value) + frame.y.fraction(y[index]))
        ? [across(frame, value), down(frame, y[index])]
        : undefined,
    );
  // A nested picture clips without an id, which would clash among the plots of one page. Markers may overhang.
  const [x, y, width, height] = [frame.left - 4, frame.top - 4, frame.width + 8, frame.height + 8];
  return markup`<svg x="${x}" y="${y}" width="${width}" height="${height}" viewBox="${x} ${y} ${width} ${height}"
    stroke-linejoin="round">${series.map((one) => drawSeries(one, pointsOf(one)))}</svg>`;
}

/** Entries flow from `top` like words; `bottom` is where they end. */
function drawLegend(series: readonly Series[], frame: Frame, top: number): { entries: Markup[]; bottom: number } {
  const entries: Markup[] = [];
  let [x, bottom] = [Infinity, top];
  for (const one of series) {
    if (!one.label) continue;
    const width = SAMPLE_WIDTH + 6 + CHARACTER_WIDTH * one.label.length;
    if (x + width > frame.left + frame.width) [x, bottom] = [frame.left, bottom + LINE_HEIGHT];
    const text = markup`<text x="${x + SAMPLE_WIDTH + 6}" y="${bottom - 4}">${one.label}</text>`;
    entries.push(markup`${drawSample(one, [x, bottom - 8])}${text}`);
    x += width + 14;
  }
  return { entries, bottom };
}

/** An SVG picture that serves inside a page or, through its `source`, as a file. */
export function linePlot(plot: Plot): Markup {
  const { width = 640, height = 360, legend = true } = plot;
  const palette = Object.values(COLORS);
  const series = plot.series.map((one, index) => ({ ...one, color: one.color ?? palette[index % palette.length] }));
  const frame = fitFrame(plot, width, height);
  const { entries, bottom } = drawLegend(legend ? series : [], frame, height);
  return markup`<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${bottom}"
    viewBox="0 0 ${width} ${bottom}" role="img" aria-label="${plot.description}"
    font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#374151">
    <rect width="100%" height="100%" fill="#fff"/>${drawAxes(frame, plot)}${drawData(frame, series)}${entries}</svg>`;
}
