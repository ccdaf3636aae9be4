// What a signal's course says about it. Values are not finite where a sample is missing.
import { quantile, stepsOf } from '../sampling.js';
import type { Floats } from '../table.js';

/** The mean of a term for each value, or of the values themselves, where it is finite. */
export function meanOf(values: Floats, term = (row: number): number => values[row]): number {
  let [sum, count] = [0, 0];
  for (let row = 0; row < values.length; row++) {
    const value = term(row);
    if (!Number.isFinite(value)) continue;
    sum += value;
    count++;
  }
  return sum / count;
}

function covariance(a: Floats, b: Floats): number {
  const [first, second] = [meanOf(a), meanOf(b)];
  return meanOf(a, (row) => (a[row] - first) * (b[row] - second));
}

export function correlation(a: Floats, b: Floats): number {
  return covariance(a, b) / Math.sqrt(covariance(a, a) * covariance(b, b));
}

/** Whether it stays nearer to the setpoint than the setpoint does to its own mean, or within a tenth of a fixed one. */
export function tracks(values: Floats, setpoint: Floats): boolean {
  const most = stepsOf(setpoint).some(Boolean) ? covariance(setpoint, setpoint) : meanOf(setpoint) ** 2 / 100;
  return meanOf(values, (row) => (values[row] - setpoint[row]) ** 2) < most;
}

/** Whether it mostly stands still and then jumps, where a coarse sensor would creep by single counts. */
export function isHeld(values: Floats): boolean {
  const jumps = stepsOf(values).filter(Boolean).map(Math.abs).sort();
  const sorted = Float64Array.from(values).filter(Number.isFinite).sort();
  return 2 * jumps.length <= values.length && 10 * quantile(jumps, 0.5) > quantile(sorted, 1) - sorted[0];
}

/** Most of its steps repeat the one before, or all take one of the two sizes that rounding makes of a slope. */
export function isRamp(values: Floats): boolean {
  const steps = stepsOf(values);
  const straight = steps.filter((step, at) => step !== 0 && Math.abs(step - steps[at - 1]) < Math.abs(step) / 100);
  return (
    straight.length > 0.8 * steps.filter(Boolean).length ||
    new Set(Array.from(steps, (step) => step.toPrecision(4))).size <= 2
  );
}
