import type { Checkpoint } from '../backend/backend.js';
import { type Host, submatrix } from '../backend/host.js';
import { selectRows, withScratch } from '../linalg/dense.js';
import { triangularise } from '../linalg/householder.js';
import type { Scaling } from '../problem/scaling.js';
import type { Compression } from './compression.js';

export interface Diagnosis {
  /** The planned inputs can be chosen freely, whatever the initial condition. */
  readonly exciting: boolean;
  /** Some output is still free once the initial condition and the inputs are given. */
  readonly noisy: boolean;
}

/** An input direction this weak, against a unit mean square, does not count as excited. */
const WEAKEST_INPUT = 1e-7;

/** Reads both from the ranks of the compressed data. */
export function diagnose(
  host: Host,
  { basis, sourceRows, threshold }: Compression,
  scaling: Scaling,
  checkpoint: Checkpoint,
): Promise<Diagnosis> {
  const { width, inputs, past } = scaling;
  const isPlannedInput = (row: number): boolean => row % width < inputs && row >= past * width;
  return withScratch(host, async (scratch) => {
    const initial = selectRows(
      scratch,
      basis,
      sourceRows.filter((row) => row < Math.max(1, past) * width && !isPlannedInput(row)),
    );
    const planned = selectRows(scratch, basis, sourceRows.filter(isPlannedInput));
    const given = await triangularise(host, initial, [planned], threshold / 10, checkpoint);
    const rest = submatrix(planned, 0, given.rank, planned.rows, basis.columns - given.rank);
    const { rank } = await triangularise(host, rest, [], threshold / 10, checkpoint);
    const weakest = rank < planned.rows ? 0 : Math.abs(rest.data[(rank - 1) * (rest.stride + 1)]);
    return { exciting: weakest > Math.max(WEAKEST_INPUT, threshold), noisy: given.rank + rank < basis.columns };
  });
}
