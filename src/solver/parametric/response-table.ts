import type { Checkpoint } from '../../backend/backend.js';
import type { Dense, Host } from '../../backend/host.js';
import { rowOf, submatrix } from '../../backend/host.js';
import { range, withScratch } from '../../linalg/dense.js';
import type { Block } from '../../linalg/linear-map.js';
import type { Program } from '../../problem/program.js';
import { type Responder, respond, weighRows } from './responder.js';

export interface ResponseSource {
  readonly responder: Responder;
  readonly rows: number;
  /** Entries kept of a response: its trajectory, and then its unknowns if the cost needs |z|. */
  readonly length: number;
}

export function sourceOf(responder: Responder, { l2, scaling: { rows } }: Program): ResponseSource {
  return { responder, rows, length: rows + (l2 > 0 ? responder.unknowns : 0) };
}

/** Responses, each in a slot, with the largest error to expect in a row of each. */
export class ResponseTable {
  readonly whole: Dense;
  readonly errors: Float64Array;
  private readonly host: Host;
  private readonly source: ResponseSource;

  constructor(host: Host, source: ResponseSource, slots: number) {
    this.host = host;
    this.source = source;
    this.whole = host.matrix(slots, source.length);
    this.errors = new Float64Array(slots);
  }

  /** Puts the response to the causes that `describe` writes for index i into `slots[i]`. */
  fill(
    slots: readonly number[],
    describe: (index: number, causes: Float64Array) => void,
    checkpoint: Checkpoint,
  ): Promise<void> {
    const { host, source, whole, errors } = this;
    const store = (index: number, trajectory: Float64Array, unknowns: Float64Array, error: number): void => {
      const start = slots[index] * whole.stride;
      whole.data.set(trajectory, start);
      if (source.length > source.rows) whole.data.set(unknowns, start + source.rows);
      errors[slots[index]] = error;
    };
    return respond(host, source, slots.length, describe, store, checkpoint);
  }

  /** The same for a cause of one on `rows[i]`. */
  fillUnits(slots: readonly number[], rows: readonly number[], checkpoint: Checkpoint): Promise<void> {
    return this.fill(slots, (i, causes) => void causes.fill(1, rows[i], rows[i] + 1), checkpoint);
  }

  /** From slot `first` on: each row of `origins`, plus the response to the forces that the cost exerts on it. */
  fillOrigins(first: number, origins: Dense, stages: readonly Block[], checkpoint: Checkpoint): Promise<void> {
    return withScratch(this.host, async (scratch) => {
      const forces = scratch.matrix(origins.rows, origins.columns);
      weighRows(scratch, stages, origins, forces);
      const slots = range(origins.rows).map((i) => first + i);
      await this.fill(slots, (i, causes) => scratch.setScaled(causes, -1, rowOf(forces, i)), checkpoint);
      scratch.transfer(submatrix(this.whole, first, 0, origins.rows, origins.columns), origins, { accumulate: true });
    });
  }

  /** Copies some rows of the trajectory in `slot` to the row of that number in `target`. */
  gather(slot: number, rows: readonly number[], target: Dense): void {
    const { data, stride } = this.whole;
    const [from, to] = [slot * stride, slot * target.stride];
    for (let j = 0; j < rows.length; j++) target.data[to + j] = data[from + rows[j]];
  }
}
