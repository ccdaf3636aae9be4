// MPC on the true plant from its true state: a dense quadratic program in the inputs and a soft limit's excesses.
import { backward, cholesky, forward, type Limit, nearestWithin } from '../../support/least-distance.js';
import { addScaled, norm, type Row, table, unitVector } from '../../support/linear-algebra.js';
import { type Plant, simulate } from '../../support/plants.js';
import type { Task } from './generate.js';

export interface Plan {
  u: number[][];
  y: number[][];
}

/** The method needs some curvature in an excess. This changes a linear price by a millionth for each deviation. */
const LEAST_CURVATURE = 5e-7;

/**
 * Gives a function from the state and the last input to the optimal plan, with the output's limits wider by `ease`.
 * That gives nothing where it finds no plan.
 */
export function plantController(plant: Plant, { horizon, Q, R, deltaR, setpoint, input, rate, output }: Task) {
  const inputs = plant.B[0].length;
  const moves = horizon * inputs;
  const width = moves + (output?.soft ? horizon : 0);
  const pulse = (index: number) => table(horizon, inputs, (k, c) => Number(k * inputs + c === index));
  const rest = plant.A.map(() => 0);
  const responses = plant.B[0].map((_, c) => simulate(plant, rest, pulse(c)).y);
  const gains = table(horizon, Q.length, (k, c) =>
    new Float64Array(width).map((_, i) => responses[i % inputs][k - Math.floor(i / inputs)]?.[c] ?? 0),
  );
  const unit = (i: number) => unitVector(width, i);
  const changes = Array.from({ length: moves }, (_, i) =>
    i < inputs ? unit(i) : addScaled(unit(i), -1, unit(i - inputs)),
  );

  const curvature = Array.from({ length: width }, (_, i) => new Float64Array(i + 1));
  const addSquare = (weight: number, row: Row) => {
    for (let i = 0; i < width; i++) if (row[i]) addScaled(curvature[i], weight * row[i], row);
  };
  for (const rows of gains) for (const [c, row] of rows.entries()) addSquare(Q[c], row);
  for (const row of changes) addSquare(deltaR, row);
  for (let i = 0; i < width; i++) curvature[i][i] += i < moves ? R : output.soft.l2 || LEAST_CURVATURE * output.soft.l1;
  const factor = cholesky(curvature);

  type Start = { free: number[][]; previous: number[]; ease: number };
  const sides: { normal: Row; length: number; room: (start: Start) => number }[] = [];
  const keepBelow = (row: Row, room: (start: Start) => number) => {
    const reach = forward(factor, row);
    const length = norm(reach);
    sides.push({ normal: reach.map((entry) => entry / length), length, room });
  };
  for (const sign of [1, -1]) {
    const signed = (row: Row) => row.map((entry) => sign * entry);
    for (let i = 0; i < moves; i++) {
      if (input < Infinity) keepBelow(signed(unit(i)), () => input);
      if (rate < Infinity) keepBelow(signed(changes[i]), ({ previous }) => rate + sign * (previous[i] ?? 0));
    }
    const edge = sign > 0 ? output?.max : output?.min;
    for (let k = output?.first; Number.isFinite(edge) && k < horizon; k++) {
      const row = signed(gains[k][output.channel]);
      if (output.soft) row[moves + k] = -1;
      keepBelow(row, ({ free, ease }) => sign * (edge - free[k][output.channel]) + ease);
    }
  }
  for (let i = moves; i < width; i++) keepBelow(unit(i).fill(-1, i, i + 1), () => 0);

  return (state: number[], previous: number[], ease: number): Plan | undefined => {
    const free = simulate(plant, state, pulse(-1)).y;
    const descent = new Float64Array(width).fill(-output?.soft?.l1 / 2, moves);
    for (const [k, rows] of gains.entries()) {
      for (const [c, row] of rows.entries()) addScaled(descent, Q[c] * (setpoint[c] - free[k][c]), row);
    }
    for (const [c, value] of previous.entries()) descent[c] += deltaR * value;
    const limits: Limit[] = [];
    for (const { normal, length, room } of sides) {
      const value = room({ free, previous, ease });
      if (length > 0) limits.push({ normal, value: value / length });
      else if (value < 0) return undefined;
    }
    let best: Row;
    try {
      best = backward(factor, nearestWithin(forward(factor, descent), limits));
    } catch {
      return undefined;
    }
    const u = table(horizon, inputs, (k, c) => best[k * inputs + c]);
    return { u, y: simulate(plant, state, u).y };
  };
}
