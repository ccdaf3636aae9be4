// Float64 factorisations and triangular solves. Each halves its matrix until a small kernel can finish, so that nearly
// all the work is in matrix products.
import type { Arena } from './arena.js';
import type { Engine } from './engine.js';
import { grainFor } from './pool.js';
import { PRODUCT_COST, part, planProduct, planVectorProduct, Structure, transposed, type View } from './products.js';

const SMALL_FACTOR = 24;
const SMALL_SOLVE = 64;
const SMALL_VECTOR_SOLVE = 192;
/** With fewer right-hand sides than this, packing the matrix costs more than it saves. */
const MANY_ROWS = 4;
const PANEL = 64;
const SUBTRACT = { scale: -1, accumulate: true };

function split(a: View): { head: View; below: View; tail: View } {
  const half = 8 * Math.ceil(a.rows / 16);
  const rest = a.rows - half;
  return {
    head: part(a, 0, 0, half, half),
    below: part(a, half, 0, rest, half),
    tail: part(a, half, half, rest, rest),
  };
}

/** C -= A B */
function subtractProduct(engine: Engine, c: View, a: View, b: View): void {
  if (c.columnStep === 8) planProduct(engine, 'float64', c, a, b, SUBTRACT, Structure.general)();
  else planProduct(engine, 'float64', transposed(c), transposed(b), transposed(a), SUBTRACT, Structure.general)();
}

/** C -= A A', in the lower triangle. */
function subtractSquare(engine: Engine, c: View, a: View): void {
  planProduct(engine, 'float64', c, a, transposed(a), SUBTRACT, Structure.symmetric)();
}

function solveVector(engine: Engine, lower: View, b: number, transpose: boolean): void {
  if (lower.rows <= SMALL_VECTOR_SOLVE) {
    engine.kernels.float64.solveVector(lower.address, lower.rowStep, lower.rows, b, +transpose);
    return;
  }
  const { head, below, tail } = split(lower);
  const rest = b + 8 * head.rows;
  const [known, unknown] = transpose ? [rest, b] : [b, rest];
  solveVector(engine, transpose ? tail : head, known, transpose);
  planVectorProduct(engine, 'float64', unknown, below, known, { ...SUBTRACT, transpose, lower: false })();
  solveVector(engine, transpose ? head : tail, unknown, transpose);
}

function solveSmall({ pool }: Engine, { address, rows: size, rowStep }: View, b: View, transpose: boolean): void {
  // L'x = b is a lower triangular system too, once the unknowns are counted from the last.
  const last = size - 1;
  const args = transpose
    ? [address + last * (rowStep + 8), -8, -rowStep, size, b.address + last * b.columnStep, b.rowStep, -b.columnStep]
    : [address, rowStep, 8, size, b.address, b.rowStep, b.columnStep];
  const cost = b.rows * size * size * 8 * PRODUCT_COST;
  pool.run({ precision: 'float64', kernel: 'solveBlock', items: b.rows, grain: grainFor(b.rows, cost, 8), cost, args });
}

export function solveRows(engine: Engine, lower: View, b: View, transpose: boolean): void {
  if (b.rows < MANY_ROWS && b.columnStep === 8) {
    for (let i = 0; i < b.rows; i++) solveVector(engine, lower, b.address + i * b.rowStep, transpose);
  } else if (lower.rows <= SMALL_SOLVE) {
    solveSmall(engine, lower, b, transpose);
  } else {
    const { head, below, tail } = split(lower);
    const left = part(b, 0, 0, b.rows, head.rows);
    const right = part(b, 0, head.rows, b.rows, tail.rows);
    const [known, unknown] = transpose ? [right, left] : [left, right];
    solveRows(engine, transpose ? tail : head, known, transpose);
    subtractProduct(engine, unknown, known, transpose ? below : transposed(below));
    solveRows(engine, transpose ? head : tail, unknown, transpose);
  }
}

function factorLower(engine: Engine, a: View): boolean {
  if (a.rows <= SMALL_FACTOR) return engine.kernels.float64.choleskyBlock(a.address, a.rowStep, a.rows) !== 0;
  const { head, below, tail } = split(a);
  if (!factorLower(engine, head)) return false;
  solveRows(engine, head, below, false);
  subtractSquare(engine, tail, below);
  return factorLower(engine, tail);
}

export function cholesky(engine: Engine, a: View): boolean {
  if (!factorLower(engine, a)) return false;
  engine.kernels.float64.keepTrapezoid(a.address, a.rowStep, a.rows, a.rows);
  return true;
}

export function invertLower(engine: Engine, lower: View): void {
  const kernels = engine.kernels.float64;
  if (lower.rows <= SMALL_FACTOR) {
    kernels.invertBlock(lower.address, lower.rowStep, lower.rows);
    return;
  }
  // The inverse has -tail⁻¹ · below · head⁻¹ under its diagonal blocks.
  const { head, below, tail } = split(lower);
  solveRows(engine, head, below, true);
  solveRows(engine, tail, transposed(below), false);
  for (let i = 0; i < below.rows; i++) {
    const row = below.address + i * below.rowStep;
    kernels.setScaled(row, -1, row, below.columns);
  }
  invertLower(engine, head);
  invertLower(engine, tail);
}

/** Chooses pivots a column at a time, and updates the rest of the matrix a panel at a time. */
export function pivotedCholesky(
  engine: Engine,
  temporary: Arena,
  a: View,
  floor: number,
  settled: number,
): { rank: number; order: Int32Array } {
  const kernels = engine.kernels.float64;
  const { address, rowStep, rows: size } = a;
  const order = Int32Array.from({ length: size }, (_, i) => i);
  const panel = temporary.reserve(8 * PANEL * size, 'any');
  const pivots = temporary.doubles(size);
  const diagonal = pivots.byteOffset;
  const entries = new Float64Array(temporary.heap().buffer, address);
  for (let i = 0; i < size; i++) pivots[i] = entries[i * (rowStep / 8 + 1)];

  let rank = 0;
  for (let start = 0; start === rank && start < size; start += PANEL) {
    for (const end = Math.min(start + PANEL, size); rank < end; rank++) {
      const best = rank < settled ? rank : kernels.indexOfLargest(diagonal, rank, size);
      if (!(pivots[best] > (rank < settled ? 0 : Math.max(0, floor)))) break;
      if (best !== rank) {
        kernels.exchange(address, rowStep, size, panel, diagonal, start, rank, best);
        [order[rank], order[best]] = [order[best], order[rank]];
      }
      kernels.eliminate(address, rowStep, size, panel, diagonal, start, rank);
    }
    kernels.storePanel(address, rowStep, size, panel, start, rank - start);
    if (rank === start + PANEL) {
      const rest = size - rank;
      const columns = { address: panel + 8 * rank, rows: rest, columns: PANEL, rowStep: 8, columnStep: 8 * size };
      subtractSquare(engine, part(a, rank, rank, rest, rest), columns);
    }
  }
  kernels.keepTrapezoid(address, rowStep, size, rank);
  return { rank, order };
}
