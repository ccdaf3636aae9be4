import { showNumber } from '../../src/report/numbers.js';
import type { ConditionPoint } from './condition.js';
import { finished, SYMBOLS } from './figures.js';
import { METHOD_NAMES, SOLVERS, type Solver } from './methods.js';
import type { Dimension, ProductPoint } from './products.js';
import { MEMORY_STATES, PUBLISHED_CONDITION, PUBLISHED_SOLVES } from './published.js';
import type { ResidualCurve } from './residuals.js';
import type { SolvePoint } from './scaling.js';

type Cell = string | number | undefined;

const SOLVER_KEYS = Object.keys(SOLVERS) as Solver[];

function table(header: readonly string[], rows: readonly (readonly Cell[])[]): string {
  const line = (cells: readonly Cell[]): string => `| ${cells.map((cell) => cell ?? '–').join(' | ')} |`;
  return [header, header.map(() => '---'), ...rows].map(line).join('\n');
}

function power(value: number | undefined): Cell {
  return value?.toExponential(1).replace('e+', 'e');
}

function megabytes(bytes: number | undefined): Cell {
  return bytes && `${showNumber(bytes / 1e6, 3)} MB`;
}

export function residualTable(curves: readonly ResidualCurve[]): string {
  return table(
    ['method', 'iterations', 'last residual', 'error'],
    curves.map(({ method, iterations, residuals, error }) => [
      METHOD_NAMES[method],
      iterations.at(-1),
      power(residuals.at(-1)),
      power(error),
    ]),
  );
}

export function conditionTable(points: readonly ConditionPoint[]): string {
  const published = PUBLISHED_CONDITION;
  const rows = points.map(({ states, iterations, plain, preconditioned }) => {
    const index = published.states.indexOf(states);
    const values = [plain, published.plain[index], preconditioned, published.preconditioned[index]];
    return [states, ...values.map(power), iterations];
  });
  return table(['n', 'κ(S)', 'published', 'κ(BS)', 'published', 'BFGS iterations'], rows);
}

export function scalingTable(points: readonly SolvePoint[]): string {
  const cost = (iterations: number, seconds: number): string => `${iterations} in ${showNumber(seconds, 3)} s`;
  const describe = (point: SolvePoint | undefined): Cell => {
    if (!point) return undefined;
    const spent = cost(point.iterations, point.seconds);
    return point.status.endsWith('limit') ? `cut off after ${spent}` : spent;
  };
  const rows = PUBLISHED_SOLVES.flatMap(({ size, states, iterations, seconds }) =>
    states.flatMap((n, index) => {
      const own = points.filter((point) => point.inputs === size && point.states === n);
      const cells = SOLVER_KEYS.map((method) => describe(own.find((point) => point.method === method)));
      return own.length > 0 ? [[size, n, cost(iterations[index], seconds[index]), ...cells]] : [];
    }),
  );
  return table(['m = L', 'n', 'published (MATLAB on an M1 Pro)', ...SOLVER_KEYS.map((key) => METHOD_NAMES[key])], rows);
}

export function accuracyTable(points: readonly SolvePoint[]): string {
  const rows = SOLVER_KEYS.flatMap((method) => {
    const own = PUBLISHED_SOLVES.flatMap(({ size }) => finished(points, method, size));
    const errors = own.map(({ error }) => error);
    const solved = own.filter(({ status }) => status === 'solved').length;
    const range = [Math.min(...errors), Math.max(...errors)].map(power);
    return own.length > 0 ? [[METHOD_NAMES[method], own.length, solved, ...range]] : [];
  });
  return table(['method', 'finished', '`solved`', 'least error', 'greatest error'], rows);
}

export function memoryTable(points: readonly SolvePoint[]): string {
  const rows = PUBLISHED_SOLVES.flatMap(({ size }) =>
    MEMORY_STATES.map((n) => {
      const columns = (size + n) * size + n;
      const own = SOLVER_KEYS.map((method) => finished(points, method, size).find(({ states }) => states === n));
      const peaks = own.map((point) => megabytes(point?.peakBytes));
      return [size, n, `${((8 * columns ** 2) / 1e9).toFixed(2)} GB`, megabytes(8 * columns * (n + size)), ...peaks];
    }),
  );
  return table(
    ['m = L', 'n', 'dense S', 'trajectory', ...SOLVER_KEYS.map((key) => `peak: ${METHOD_NAMES[key]}`)],
    rows,
  );
}

/** Where the FFT takes the lead for good, among the sizes that were measured. */
export function describeCrossing(sizes: readonly number[], speedUps: readonly number[]): string {
  const lastLoss = speedUps.findLastIndex((speedUp) => speedUp <= 1);
  if (lastLoss < 0) return 'ahead throughout';
  if (lastLoss === sizes.length - 1) return `behind at ${sizes[lastLoss]}`;
  return `ahead from ${sizes[lastLoss + 1]}`;
}

export function productTable(points: readonly ProductPoint[]): string {
  const rows = (Object.keys(SYMBOLS) as Dimension[]).flatMap((growing) => {
    const own = points.filter((point) => point.growing === growing);
    if (own.length === 0) return [];
    const sizes = own.map((point) => point[growing]);
    const cells = (['blocks', 'whole'] as const).flatMap((transform) => {
      const speedUps = own.map(({ seconds }) => seconds.direct / seconds[transform]);
      return [describeCrossing(sizes, speedUps), `${showNumber(speedUps[speedUps.length - 1], 2)}×`];
    });
    return [[`${SYMBOLS[growing]}, ${sizes[0]} to ${sizes.at(-1)}`, ...cells]];
  });
  const gain = 'speed-up at the end';
  return table(['growing', 'blocks against direct', gain, 'whole record against direct', gain], rows);
}
