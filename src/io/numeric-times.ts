// Clocks that a column of plain numbers gives only with some arithmetic.
import { roleOfName } from './role-names.js';
import { steadiest, stepsOf } from './sampling.js';
import type { FileTable, Floats } from './table.js';

/** After how many of its units a field of a time carries into the field before it. */
const CARRIES = [24, 60, 1e3, 1e6, 1e9];
const MOST_FIELDS = 4;
const INTERVAL = /^(?:dt|(?:delta|Δ|loop|cycle)[ _]?t(?:ime)?)(?![a-z])/i;

/** The column itself; or with the columns before it, as seconds after minutes; or summed, as the steps `dt`. */
export function numericTimes(table: FileTable, index: number, fields = MOST_FIELDS): Floats {
  const times = table.read([index]);
  const isTime = (column: number): boolean => column >= 0 && roleOfName(table.meaning(column)) === 'time';
  if (!isTime(index) || !times.some((time, row) => time <= times[row - 1])) return times;
  if (INTERVAL.test(table.meaning(index))) {
    let elapsed = 0;
    const summed = Float64Array.from(times, (step) => {
      elapsed += step || 0;
      return Number.isNaN(step) ? step : elapsed;
    });
    return steadiest([times, summed]);
  }
  const carry = CARRIES.find((limit) => !times.some((time) => time >= limit));
  if (!carry || fields === 1 || !isTime(index - 1)) return times;
  const coarse = numericTimes(table, index - 1, fields - 1);
  const start = coarse.find(Number.isFinite) ?? 0;
  const joined = Float64Array.from(times, (time, row) => (coarse[row] - start) * carry + time);
  const restarts = (clock: Floats): number => stepsOf(clock).filter((step) => step < 0).length;
  return restarts(joined) < restarts(times) ? joined : times;
}
