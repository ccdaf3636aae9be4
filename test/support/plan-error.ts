import { recordsOf, rowsOf, scheduleOf } from './formulation.js';
import { largest, norm, transpose } from './linear-algebra.js';

interface Plan {
  u?: number[][];
  x?: number[][];
  y?: number[][];
}

/** The channels of [u y], each over the steps. */
export const channelsOf = ({ u, x, y }: Plan) => [...transpose(u), ...transpose(x ?? y)];

/** A channel counts as zero below this share of the problem's largest, each measured against its recorded size. */
const NEGLIGIBLE = 1e-4;

export function channelFloors(problem, plan: Plan) {
  const { records, inputs, outputs, outputKey } = recordsOf(problem);
  const { horizon, initial, reference = {} } = problem;
  const sizesIn = (rows: number[][]) => transpose(rows).map((channel) => norm(channel) / Math.sqrt(channel.length));
  // An unstable plant's record soon outgrows any plan, so its beginning is the measure.
  const early = sizesIn(records.flatMap((record) => record.slice(0, horizon + 1)));
  const recorded = sizesIn(records.flat()).map((size, c) => (early[c] > 0 && size > 1e3 * early[c] ? early[c] : size));
  const sizes = recorded.map((size) => size || Math.min(1, ...recorded.filter(Boolean)));
  const start = initial.u
    ? { u: rowsOf(initial.u), y: rowsOf(initial.y) }
    : { u: scheduleOf(initial.previousU, 1, inputs, 0), y: [initial.x] };
  const goal = {
    u: scheduleOf(reference.u, horizon, inputs, 0),
    y: scheduleOf(reference[outputKey], horizon, outputs, 0),
  };
  const shares = [plan, start, goal].flatMap((signals) =>
    channelsOf(signals).map((channel, c) => (recorded[c] ? largest(channel) / recorded[c] : 0)),
  );
  return sizes.map((size) => NEGLIGIBLE * largest(shares) * size);
}

/**
 * `norm` is the whole plan's relative error, promised to 1e-6. `channel` is the worst channel's, against its largest
 * value, promised to 1e-5. `expected.floors`, as `denseSolve` gives them, stand in for the size of a channel that is zero.
 */
export function planError(found: Plan, expected: Plan & { floors?: number[] }) {
  const [ours, theirs] = [channelsOf(found), channelsOf(expected)];
  if (ours.length !== theirs.length || ours[0].length !== theirs[0].length)
    return { norm: Infinity, channel: Infinity };
  const floors = expected.floors ?? theirs.map(() => 0);
  const errors = theirs.map((channel, c) => channel.map((value, k) => value - ours[c][k]));
  const relative = (error: number, size: number) => (Number.isNaN(error) ? Infinity : error && error / size);
  const total = (channels: Float64Array[]) => norm(channels.map((channel) => norm(channel)));
  return {
    norm: relative(total(errors), Math.max(total(theirs), norm(floors))),
    channel: Math.max(...errors.map((error, c) => relative(largest(error), Math.max(largest(theirs[c]), floors[c])))),
  };
}
