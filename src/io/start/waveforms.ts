// What a signal's course says about it. Values are not finite where a sample is missing.
import { dotProduct } from '../../linalg/dense.js';
import { quantile, stepsOf } from '../sampling.js';
import type { Floats } from '../table.js';

function meanSquare(values: Floats): number {
  const finite = Float64Array.from(values).filter(Number.isFinite);
  return finite.reduce((sum, value) => sum + value ** 2, 0) / finite.length;
}

function varianceOf(values: Floats): number {
  const finite = Float64Array.from(values).filter(Number.isFinite);
  const mean = finite.reduce((sum, value) => sum + value, 0) / finite.length;
  return meanSquare(finite.map((value) => value - mean));
}

/** Whether it stays nearer to the setpoint than the setpoint does to its own mean, or within a tenth of a fixed one. */
export function tracks(values: Floats, setpoint: Floats): boolean {
  return (
    meanSquare(values.map((value, row) => value - setpoint[row])) < (varianceOf(setpoint) || meanSquare(setpoint) / 100)
  );
}

export function jumpsWith(a: Floats, b: Floats): boolean {
  const [first, second] = [a, b].map((values) =>
    Float64Array.from(values, (value, row) => value - values[row - 1] || 0),
  );
  return dotProduct(first, second) ** 2 > 0.25 * dotProduct(first, first) * dotProduct(second, second);
}

/** Whether it mostly stands still and then jumps, where a coarse sensor would creep by single counts. */
export function isHeld(values: Floats): boolean {
  const jumps = stepsOf(values).filter(Boolean).map(Math.abs).sort();
  const sorted = Float64Array.from(values).filter(Number.isFinite).sort();
  return 2 * jumps.length <= values.length && 10 * quantile(jumps, 0.5) > quantile(sorted, 1) - sorted[0];
}

/** As a test signal is where it is not held. The weather, and what a plant gives out, is neither. */
export function isRampOrWhite(values: Floats): boolean {
  const steps = stepsOf(values);
  const straight = steps.filter((step, at) => step !== 0 && Math.abs(step - steps[at - 1]) < Math.abs(step) / 100);
  // Rounding bends a slow ramp from step to step, but not from end to end.
  const slope = steps.reduce((sum, step) => sum + step, 0) / steps.length;
  const variance = varianceOf(values);
  const isRamp =
    straight.length > 0.8 * steps.filter(Boolean).length ||
    varianceOf(values.map((value, row) => value - slope * row)) < variance / 1e4;
  return isRamp || meanSquare(steps) > variance;
}
