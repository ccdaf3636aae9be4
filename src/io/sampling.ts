import { InputError } from '../errors.js';
import type { FileTable } from './table.js';

/** Loggers jitter and round their clocks; a lost sample doubles a step. */
const STEP_TOLERANCE = 0.25;

interface UnevenStep {
  /** The row that the step leads to. */
  row: number;
  step: number;
  usual: number;
}

export function findUnevenStep(times: Float64Array | Float32Array): UnevenStep | undefined {
  const steps = Float64Array.from(times.subarray(1), (time, row) => time - times[row]);
  const usual = steps.slice().sort()[Math.floor((steps.length - 1) / 2)];
  const index = steps.findIndex((step) => !(step > 0 && Math.abs(step - usual) <= STEP_TOLERANCE * usual));
  return index < 0 ? undefined : { row: index + 1, step: steps[index], usual };
}

/** Whether the column would serve as a clock. */
export function hasEvenSteps(table: FileTable, column: number): boolean {
  try {
    return table.rows > 2 && findUnevenStep(table.times(column)) === undefined;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

export function requireEvenSampling(table: FileTable, column: number): void {
  const uneven = findUnevenStep(table.times(column));
  if (!uneven) return;
  const [step, usual] = [uneven.step, uneven.usual].map((value) => Number(value.toPrecision(6)));
  const where = `${table.source}, ${table.place(uneven.row)}, ${table.label(column)}`;
  const fault =
    step <= 0
      ? 'time does not advance. Rows must be in order, oldest first, and none repeated'
      : step > 1.75 * usual
        ? 'there is a gap. Fill it, or split the record into two experiments there'
        : 'the sampling is uneven. Resample the record at one rate';
  throw new InputError('uneven_time', `${where}: the step is ${step} where most are ${usual}, so ${fault}.`);
}
