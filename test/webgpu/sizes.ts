// Large problems of which only the sizes matter. Their zeros are never written, so they take no memory.
import { layOutBlocks } from '../../src/backend/spectra.js';
import { shapeOf } from '../../src/problem/channels.js';
import { checkProblem } from '../../src/problem/check.js';

export const BOUNDS = { bounds: { u: { min: -1, max: 1 } } };

const zeros = (rows: number, columns: number) => ({ data: new Float32Array(rows * columns), shape: [rows, columns] });

/** By default the record is as long as the paper's. */
export function problemOf(states, inputs, horizon, changes = {}, samples = (inputs + 1) * (horizon + states)) {
  const data = { u: zeros(samples, inputs), x: zeros(samples, states) };
  return { data, horizon, initial: { x: Array(states).fill(1) }, regularization: { l2: 1 }, ...changes };
}

export function workloadOf(given, use = 'once') {
  const { problem, lengths } = checkProblem(given);
  const shape = shapeOf(problem);
  return { problem, shape, use, layout: layOutBlocks({ channels: shape.width, lengths }, shape.depth) };
}
