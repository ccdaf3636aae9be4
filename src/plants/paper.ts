// The random plant and data of the paper's numerical study.

import type { Checkpoint } from '../backend/backend.js';
import { openHost } from '../backend/cpu/index.js';
import { copyMatrix, type Dense, type Host, rowOf, submatrix } from '../backend/host.js';
import { InputError } from '../errors.js';
import { leastSamples } from '../problem/check-data.js';
import { allocate } from '../problem/limits.js';
import { Random } from '../random.js';
import { requireMemory } from '../runtime/backends.js';
import { createCheckpoint } from '../runtime/pace.js';
import type { Problem } from '../types.js';
import { spectralRadius } from './spectral-radius.js';

export interface PaperSizes {
  states: number;
  inputs: number;
  horizon: number;
  seed: number;
  signal?: AbortSignal | undefined;
}

/** Row-major. */
export interface Shaped {
  data: Float64Array;
  shape: [rows: number, columns: number];
}

export interface PaperProblem {
  problem: Problem & { data: { u: Shaped; x: Shaped }; initial: { x: number[] } };
  A: Shaped;
  B: Shaped;
  /** An equilibrium [x u] of unit norm. */
  setpoint: Float64Array;
}

const RADIUS = 0.9;
/** Steps after which the plant has forgotten its state, to rounding. */
const MEMORY = 420;
const MOST_STRETCHES = 64;

/** The first length from `least` on with no prime factor above 11. */
function smoothLength(least: number): number {
  for (let length = least; ; length++) {
    let rest = length;
    for (const prime of [2, 3, 5, 7, 11]) while (rest % prime === 0) rest /= prime;
    if (rest === 1) return length;
  }
}

/** Whether the inputs reach every state through the entries that are not zero. */
function isConnected(system: Dense): boolean {
  const reached = new Set(Array.from({ length: system.columns - system.rows }, (_, c) => system.rows + c));
  for (const from of reached) {
    for (let to = 0; to < system.rows; to++) if (system.data[to * system.stride + from] !== 0) reached.add(to);
  }
  return reached.size === system.columns;
}

/** [A B]. Only a very small plant is ever drawn twice. */
function drawSystem(host: Host, random: Random, states: number, inputs: number): Dense {
  const system = host.matrix(states, states + inputs);
  const A = submatrix(system, 0, 0, states, states);
  for (;;) {
    for (let i = 0; i < system.data.length; i++) system.data[i] = random.uniform() < 0.5 ? random.signed() : 0;
    const radius = isConnected(system) ? spectralRadius(host, A) : 0;
    if (radius === 0) continue;
    host.transfer(A, A, { scale: RADIUS / radius });
    return system;
  }
}

/**
 * Fills `x` from its first row. Stretches of the record advance side by side, as one matrix product a step; each but
 * the first starts from rest, MEMORY steps before its first sample.
 */
async function simulate(host: Host, system: Dense, u: Shaped, x: Shaped, checkpoint: Checkpoint): Promise<void> {
  const [[samples, states], [, inputs]] = [x.shape, u.shape];
  const stretches = Math.max(1, Math.min(MOST_STRETCHES, Math.floor(samples / (4 * MEMORY))));
  const hop = Math.ceil((samples - MEMORY) / stretches);
  const transposed = host.matrix(system.columns, states);
  host.transpose(transposed, system);
  let [now, next] = [host.matrix(stretches, system.columns), host.matrix(stretches, system.columns)];
  now.data.set(x.data.subarray(0, states));
  for (let step = 0; step < MEMORY + hop; step++) {
    for (let s = 0, t = step; s < stretches && t < samples; s++, t += hop) {
      const row = rowOf(now, s);
      if (s === 0 || step >= MEMORY) x.data.set(row.subarray(0, states), t * states);
      row.set(u.data.subarray(t * inputs, (t + 1) * inputs), states);
    }
    host.multiply(submatrix(next, 0, 0, stretches, states), now, transposed);
    [now, next] = [next, now];
    await checkpoint();
  }
}

function drawSetpoint(host: Host, random: Random, system: Dense): Float64Array {
  const [point, next] = [host.vector(system.columns), host.vector(system.rows)];
  for (let i = system.rows; i < system.columns; i++) point[i] = random.normal();
  for (let step = 0; step < MEMORY; step++) {
    host.multiplyVector(next, system, point);
    point.set(next);
  }
  host.setScaled(point, 1 / Math.sqrt(host.dot(point, point)), point);
  return new Float64Array(point);
}

function shaped(rows: number, columns: number): Shaped {
  return { data: allocate(rows * columns, 'The drawn problem'), shape: [rows, columns] };
}

export function asDense({ data, shape: [rows, columns] }: Shaped): Dense {
  return { data, rows, columns, stride: columns };
}

/** Half the entries of A and B are zero, and the record has the least length that the fundamental lemma asks for. */
export async function drawPaperProblem({ states, inputs, horizon, seed, signal }: PaperSizes): Promise<PaperProblem> {
  for (const [name, size] of Object.entries({ states, inputs, horizon })) {
    if (!Number.isInteger(size) || size < 1)
      throw new InputError('invalid_value', `${name} must be a whole number from 1, not ${size}.`);
  }
  if (!Number.isSafeInteger(seed)) throw new InputError('invalid_value', `seed must be a whole number, not ${seed}.`);
  const least = leastSamples(inputs, horizon + states, 1);
  requireMemory(8 * (states + inputs) * (least + 5 * states), 'Use fewer states, fewer inputs or a shorter horizon.');
  const samples = smoothLength(least);
  const [u, x, A, B] = [
    shaped(samples, inputs),
    shaped(samples, states),
    shaped(states, states),
    shaped(states, inputs),
  ];
  const random = new Random(seed);
  const host = await openHost({});
  try {
    const system = drawSystem(host, random, states, inputs);
    copyMatrix(asDense(A), submatrix(system, 0, 0, states, states));
    copyMatrix(asDense(B), submatrix(system, 0, states, states, inputs));
    for (let i = 0; i < u.data.length; i++) u.data[i] = random.uniform();
    for (let i = 0; i < states; i++) x.data[i] = random.signed();
    await simulate(host, system, u, x, createCheckpoint({ signal }));
    const setpoint = drawSetpoint(host, random, system);
    const reference = { x: Array.from(setpoint.subarray(0, states)), u: Array.from(setpoint.subarray(states)) };
    const initial = { x: Array.from({ length: states }, () => random.signed()) };
    return { problem: { data: { u, x }, horizon, initial, reference }, A, B, setpoint };
  } finally {
    host.dispose();
  }
}
