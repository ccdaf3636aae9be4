import { type Markup, markup } from './markup.js';

/** From Okabe and Ito's palette, which colour-blind readers can tell apart. */
export const COLORS = {
  blue: '#0072b2',
  red: '#d55e00',
  green: '#009e73',
  purple: '#cc79a7',
  orange: '#e69f00',
  sky: '#56b4e9',
  grey: '#6b7280',
  black: '#000000',
} as const;

const DASHES = { solid: 'none', dashed: '6 4', dotted: '2 3' } as const;

/** Paths relative to a marker's centre. */
const MARKERS = {
  circle: 'm-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0',
  square: 'm-3-3h6v6h-6z',
  triangle: 'm0-4l4 7h-8z',
  diamond: 'm0-4l4 4l-4 4l-4-4z',
  cross: 'm-5-5l10 10m0-10l-10 10',
} as const;

export interface SeriesStyle {
  /** Its entry in the legend. */
  label?: string;
  /** Default: the next of `COLORS`. */
  color?: string;
  line?: keyof typeof DASHES | 'none';
  marker?: keyof typeof MARKERS;
  lineWidth?: number;
}

export interface Series extends SeriesStyle {
  x: readonly number[];
  /** A value that is not finite leaves a gap. */
  y: readonly number[];
}

export type Point = readonly [x: number, y: number];

/** Renderers overflow on coordinates far outside the picture. */
const FARTHEST = 1e5;

export function pixel(coordinate: number): number {
  return Math.round(10 * Math.max(-FARTHEST, Math.min(FARTHEST, coordinate))) / 10;
}

/** A line through `points`, in pixels, with markers at `marked`. A point between two gaps is always marked. */
export function drawSeries(style: SeriesStyle, points: readonly (Point | undefined)[], marked = points): Markup {
  const { color = COLORS.blue, line = 'solid', lineWidth = 1.6, marker } = style;
  const isLevel = (index: number): boolean => points[index - 1]?.[1] === points[index]?.[1];
  const path = points.map((point, index) => {
    if (!point || (isLevel(index) && isLevel(index + 1))) return '';
    return `${points[index - 1] ? 'L' : 'M'}${point[0]} ${point[1]}`;
  });
  const marks = (marker ? marked : points.filter((_, index) => !points[index - 1] && !points[index + 1])).flatMap(
    (point) => (point ? `M${point[0]} ${point[1]}${MARKERS[marker ?? 'circle']}` : []),
  );
  const stroke = markup`stroke="${color}" stroke-width="${lineWidth}"`;
  return markup`${[
    line !== 'none' && markup`<path d="${path}" fill="none" ${stroke} stroke-dasharray="${DASHES[line]}"/>`,
    marks.length > 0 && markup`<path d="${marks}" fill="${color}" ${stroke}/>`,
  ]}`;
}

export const SAMPLE_WIDTH = 28;

/** A legend's short stretch of a series, from the given point to the right. */
export function drawSample(style: SeriesStyle, [x, y]: Point): Markup {
  const ends: Point[] = [
    [x, y],
    [x + SAMPLE_WIDTH, y],
  ];
  return drawSeries(style, ends, [[x + SAMPLE_WIDTH / 2, y]]);
}
