// The rows of H that a law needs responses to.
import { range } from '../../linalg/dense.js';
import type { Program } from '../../problem/program.js';
import type { RowTerms } from '../../problem/row-terms.js';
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

/**
 * The first inputs, and then the other rows with limits. A later task that limits a new row gets all planned rows of its
 * channel, so that limits which move settle soon.
 */
export function watchedRows({ scaling, fixedRows }: Program, terms: RowTerms, before?: readonly number[]): number[] {
  const { width, past, depth, first } = scaling;
  const fixed = new Set(fixedRows);
  const limited = [...terms.limitedRows, ...terms.soft.map(({ row }) => row)].filter((row) => !fixed.has(row));
  const firstInputs = range(first.d).map((c) => past * width + c);
  const channels = before ? [...new Set(limited.map((row) => row % width))] : [];
  const along = channels.flatMap((c) => range(depth - past).map((k) => (past + k) * width + c));
  const others = [...(before ?? []), ...limited, ...along.filter((row) => !fixed.has(row))];
  return [...new Set([...firstInputs, ...others.sort((a, b) => a - b)])];
}
