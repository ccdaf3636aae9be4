// The rows of H that a law needs responses to.
import { range } from '../../linalg/dense.js';
import type { Program } from '../../problem/program.js';
import { RESPONSE_BYTES } from '../../tuning.js';
import { affords } from './responder.js';

/** The rows whose causes follow the initial condition: the fixed rows, and then those that it pulls on. */
export function parameterRows({ fixedRows, costTerms, scaling: { width } }: Program): number[] {
  const pulled = costTerms.flatMap((terms, k) =>
    terms
      .filter(({ target }) => target === 'initial.y' || target === 'previousU')
      .flatMap(({ channel, weight }) => range(weight.diagonal.length).map((i) => k * width + channel + i)),
  );
  return [...new Set([...fixedRows, ...pulled])];
}

/** Whether a law on responses of so much work would repay its set-up, and fit in memory. */
export function lawRepays(program: Program, work: number): boolean {
  const count = parameterRows(program).length;
  return affords(count, work) && 16 * count * program.scaling.rows <= RESPONSE_BYTES;
}
