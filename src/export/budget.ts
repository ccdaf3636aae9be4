// What an exported controller needs of a processor. `npm run test:c` holds these against a compiler's figures.
import type { Tables } from './tables.js';

/** A little above what GCC makes of the code for a Cortex-M4 at -Os, and of its stack. */
const CODE_BYTES = { float32: 8704, float64: 11776 };
const STACK_BYTES = 1024;

export function tableBytes(tables: Tables, realBytes: number): number {
  const sizes = Object.values(tables).map((table) =>
    typeof table === 'number' ? 0 : table.length * (table instanceof Int32Array ? 4 : realBytes),
  );
  return sizes.reduce((a, b) => a + b);
}

export function flashBytes(tables: Tables, realBytes: number): number {
  return tableBytes(tables, realBytes) + (realBytes === 4 ? CODE_BYTES.float32 : CODE_BYTES.float64);
}

export function ramBytes(stateBytes: number): number {
  return stateBytes + STACK_BYTES;
}

/** A bound on a step's floating-point operations, as if every iteration had the most limits held and the most passes. */
export function mostOperations(tables: Tables): number {
  const size = (name: string): number => tables[name] as number;
  const [held, limits, estimates] = ['RIG_MOST_HELD', 'RIG_LIMITS', 'RIG_ESTIMATES'].map(size);
  // A product with a direction, and the scalar work that goes with one.
  const row = 2 * size('RIG_UNKNOWNS') + 16;
  const pass = (2 * held + 1) * row + 2 * held ** 2;
  const release = 3 * held ** 2 + 8 * held;
  const iteration = (size('PASSES') + 1) * pass + (limits + 2) * row + release;
  const gains = 2 * size('RIG_PARAMETERS') * (size('RIG_ROWS') + size('RIG_CHECKS') + 2);
  const estimator = size('RIG_OUTPUTS') * (2 * size('RIG_PARAMETERS') + 5 * (estimates + 4) ** 2);
  return (size('RIG_MAX_ITERATIONS') + size('RIG_INPUTS') + 1) * iteration + held * release + gains + estimator;
}
