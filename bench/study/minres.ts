// MINRES (Paige and Saunders, 1975): Lanczos's recurrence, with Givens rotations on its tridiagonal matrix.
import type { Host } from '../../src/backend/host.js';
import type { Observer, Tracking } from './tracking.js';

interface Stopping {
  iterations: number;
  /** Of the residual's norm. */
  reduction: number;
}

/** Solves a symmetric system, which may be indefinite, or singular and consistent, from zero. */
export function minres(
  host: Host,
  apply: (input: Float64Array, output: Float64Array) => void,
  rightSide: Float64Array,
  stopping: Stopping,
  observe: Observer,
): Float64Array {
  const vector = (): Float64Array => host.vector(rightSide.length);
  const solution = vector();
  let [previous, current, next] = [vector(), vector(), vector()];
  let [olderDirection, direction] = [vector(), vector()];
  let [olderRotation, rotation] = [0, 1].map(() => ({ cosine: 1, sine: 0 }));
  current.set(rightSide);
  let beta = Math.sqrt(host.dot(current, current));
  let residual = beta;
  const goal = stopping.reduction * residual;
  for (let iteration = 0; iteration < stopping.iterations && Math.abs(residual) > goal; iteration++) {
    host.setScaled(current, 1 / beta, current);
    apply(current, next);
    host.addScaled(next, -beta, previous);
    const alpha = host.dot(next, current);
    host.addScaled(next, -alpha, current);

    // The new column of the tridiagonal matrix, after the last two rotations.
    const twoAbove = olderRotation.sine * beta;
    const above = rotation.cosine * olderRotation.cosine * beta + rotation.sine * alpha;
    const diagonal = rotation.cosine * alpha - rotation.sine * olderRotation.cosine * beta;
    beta = Math.sqrt(host.dot(next, next));
    const pivot = Math.hypot(diagonal, beta);
    [olderRotation, rotation] = [rotation, { cosine: diagonal / pivot, sine: beta / pivot }];

    for (let i = 0; i < current.length; i++) {
      olderDirection[i] = (current[i] - above * direction[i] - twoAbove * olderDirection[i]) / pivot;
    }
    [olderDirection, direction] = [direction, olderDirection];
    host.addScaled(solution, rotation.cosine * residual, direction);
    residual *= -rotation.sine;
    [previous, current, next] = [current, next, previous];
    observe(solution);
  }
  return solution;
}

/** Solves [S P'; P 0] [z; -λ] = [H' target; x⁰], and returns z. */
export function minresOnKkt(tracking: Tracking, stopping: Stopping, observe: Observer): Float64Array {
  const { host, hankel, rows, columns, states, target, initial } = tracking;
  const zOf = (stacked: Float64Array): Float64Array => stacked.subarray(0, columns);
  const force = host.vector(rows);
  const head = force.subarray(0, states);
  const apply = (input: Float64Array, output: Float64Array): void => {
    hankel.apply(zOf(input), force);
    output.set(head, columns);
    host.addScaled(head, 1, input.subarray(columns));
    hankel.applyTranspose(force, zOf(output));
  };
  const rightSide = host.vector(columns + states);
  hankel.applyTranspose(target, zOf(rightSide));
  rightSide.set(initial, columns);
  return zOf(minres(host, apply, rightSide, stopping, (stacked) => observe(zOf(stacked))));
}
