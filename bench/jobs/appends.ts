// One more sample for a sliding window, by `append` and by a new controller. Each is timed up to its next input.
import { type Controller, createController } from 'webdeepc';
import { type LoopSizes, loopProblem } from '../support/loop.js';
import { median, quantile, relativeError } from '../support/statistics.js';

export interface AppendTimes {
  samples: number;
  appends: number;
  medianSeconds: number;
  p99Seconds: number;
  freshSeconds: number;
  /** The largest between the plans of the two. */
  difference: number;
}

const COMPARISONS = 20;

export default async function appends({ sizes, count }: { sizes: LoopSizes; count: number }): Promise<AppendTimes> {
  const { samples, past } = sizes;
  const { data, ...settings } = loopProblem(sizes, samples + count);
  const part = (first: number, rows: number): typeof data => ({
    u: data.u.slice(first, first + rows),
    y: data.y.slice(first, first + rows),
  });
  const packed = (rows: number[][]): { data: Float64Array; shape: number[] } => ({
    data: Float64Array.from(rows.flat()),
    shape: [rows.length, rows[0].length],
  });
  const problem = { ...settings, initial: part(0, past), reference: { y: 1 } };
  const sampleAt = (k: number): { u: number[]; y: number[] } => ({ u: data.u[k], y: data.y[k] });
  const planOf = async (each: Controller): Promise<number[]> => (await each.solve(problem.initial)).u.flat();
  const controller = await createController({ ...problem, data: part(0, samples) }, { backend: 'cpu' });
  const [appended, fresh, differences]: number[][] = [[], [], []];
  for (let k = 1; k <= count; k++) {
    let started = performance.now();
    await controller.append(sampleAt(samples + k - 1), { keep: samples });
    await controller.step(sampleAt(past + k - 1));
    appended.push((performance.now() - started) / 1000);
    if (k % (count / COMPARISONS) !== 0) continue;
    const { u, y } = part(k, samples);
    const given = { ...problem, data: { u: packed(u), y: packed(y) } };
    started = performance.now();
    const other = await createController(given, { backend: 'cpu' });
    await other.step(sampleAt(past));
    fresh.push((performance.now() - started) / 1000);
    differences.push(relativeError(await planOf(controller), await planOf(other)));
    other.dispose();
  }
  controller.dispose();
  return {
    samples,
    appends: count,
    medianSeconds: median(appended),
    p99Seconds: quantile(appended, 0.99),
    freshSeconds: median(fresh),
    difference: quantile(differences, 1),
  };
}
