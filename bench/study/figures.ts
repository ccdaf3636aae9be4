import type { Plot } from '../../src/report/line-plot.js';
import { COLORS, type Series, type SeriesStyle } from '../../src/report/series.js';
import type { ConditionPoint } from './condition.js';
import { METHOD_NAMES, type Method, SOLVERS, type Solver } from './methods.js';
import type { Dimension, ProductPoint } from './products.js';
import { PUBLISHED_CONDITION, PUBLISHED_SOLVES } from './published.js';
import type { ResidualCurve } from './residuals.js';
import type { SolvePoint } from './scaling.js';

/** By file name, without its ending. */
export type Figures = Record<string, Plot>;

const STYLES: Record<Method, SeriesStyle> = {
  paper: { color: COLORS.red, marker: 'square' },
  gradientDescent: { color: COLORS.grey, line: 'dotted' },
  minres: { color: COLORS.purple, line: 'dashed' },
  primal: { color: COLORS.green, marker: 'triangle' },
  default: { color: COLORS.blue, marker: 'circle' },
};
export const SYMBOLS: Record<Dimension, string> = { states: 'n', inputs: 'm', horizon: 'L' };
const STATES_AXIS = { label: 'states n', log: true, ticks: [10, 20, 50, 100, 200, 500, 1000] };
/** Two of these fit side by side. */
const HALF = { width: 410, height: 300 };

export function residualFigures(curves: readonly ResidualCurve[]): Figures {
  if (curves.length === 0) return {};
  const series = curves.map(({ method, iterations, residuals }) => ({
    ...STYLES[method],
    marker: undefined,
    label: METHOD_NAMES[method],
    x: iterations,
    y: residuals,
  }));
  const [{ states, inputs }] = curves;
  const title = `Residual of the optimality conditions, n = ${states}, m = L = ${inputs}`;
  const [x, y] = ['iteration', 'norm of the residual'].map((label) => ({ label, log: true }));
  return { residuals: { title, description: title, series, x, y } };
}

export function conditionFigures(points: readonly ConditionPoint[]): Figures {
  if (points.length === 0) return {};
  const curves = [
    { key: 'plain', name: 'κ(S)', color: COLORS.blue, marker: 'circle' },
    { key: 'preconditioned', name: 'κ(BS)', color: COLORS.red, marker: 'diamond' },
  ] as const;
  const series = curves.flatMap(({ key, name, color, marker }): Series[] => [
    {
      label: `${name}, published`,
      color,
      line: 'dashed',
      x: PUBLISHED_CONDITION.states,
      y: PUBLISHED_CONDITION[key],
    },
    {
      label: `${name}, measured`,
      color,
      marker,
      x: points.map(({ states }) => states),
      y: points.map((point) => point[key]),
    },
  ]);
  const title = 'Condition numbers on the non-zero spectrum, m = L = 50';
  const y = { label: 'condition number', log: true };
  return {
    condition: { title, description: title, series, x: { ...STATES_AXIS, ticks: [10, 20, 50, 100, 200, 500] }, y },
  };
}

const QUANTITIES = [
  { name: 'iterations', label: 'iterations', of: (iterations: number) => iterations },
  { name: 'time', label: 'total seconds', of: (_: number, seconds: number) => seconds },
  { name: 'iteration-time', label: 'seconds an iteration', of: (count: number, seconds: number) => seconds / count },
];

/** A solve that was cut short says nothing of the method's cost. */
export function finished(points: readonly SolvePoint[], method: Solver, size: number): SolvePoint[] {
  return points.filter((point) => point.method === method && point.inputs === size && !point.status.endsWith('limit'));
}

export function scalingFigures(points: readonly SolvePoint[]): Figures {
  if (points.length === 0) return {};
  const figures: Figures = {};
  for (const { name, label, of } of QUANTITIES) {
    for (const { size, states, iterations, seconds } of PUBLISHED_SOLVES) {
      const published: Series = {
        label: name === 'iterations' ? 'published' : 'published (MATLAB on an M1 Pro)',
        color: COLORS.black,
        line: 'dashed',
        x: states,
        y: iterations.map((count, index) => of(count, seconds[index])),
      };
      const measured = (Object.keys(SOLVERS) as Solver[]).flatMap((method) => {
        const own = finished(points, method, size);
        const [x, y] = [own.map((point) => point.states), own.map((point) => of(point.iterations, point.seconds))];
        return own.length > 0 ? { ...STYLES[method], label: METHOD_NAMES[method], x, y } : [];
      });
      figures[`${name}-${size}`] = {
        ...HALF,
        title: `m = L = ${size}`,
        description: `${label} over n, for m = L = ${size}`,
        series: [published, ...measured],
        x: STATES_AXIS,
        y: { label, log: true },
      };
    }
  }
  return figures;
}

const PRODUCT_STYLES: [keyof ProductPoint['seconds'], SeriesStyle][] = [
  ['direct', { label: 'direct', color: COLORS.black, marker: 'diamond' }],
  ['whole', { label: 'FFT, whole record', color: COLORS.red, marker: 'square' }],
  ['blocks', { label: 'FFT, blocks', color: COLORS.blue, marker: 'circle' }],
];

export function productFigures(points: readonly ProductPoint[]): Figures {
  const figures: Figures = {};
  const dimensions = Object.keys(SYMBOLS) as Dimension[];
  for (const growing of dimensions) {
    const own = points.filter((point) => point.growing === growing);
    if (own.length === 0) continue;
    const x = own.map((point) => point[growing]);
    const fixed = dimensions.filter((other) => other !== growing).map((key) => `${SYMBOLS[key]} = ${own[0][key]}`);
    figures[`product-${growing}`] = {
      ...HALF,
      title: fixed.join(', '),
      description: `Time of one product with S over ${SYMBOLS[growing]}`,
      series: PRODUCT_STYLES.map(([key, style]) => ({ ...style, x, y: own.map(({ seconds }) => 1000 * seconds[key]) })),
      x: { label: `${growing} ${SYMBOLS[growing]}`, log: true },
      y: { label: 'milliseconds for Sz', log: true },
    };
  }
  return figures;
}
