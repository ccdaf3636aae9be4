import type { Checkpoint } from '../../backend/backend.js';
import type { Dense, Host } from '../../backend/host.js';
import { type ResponseSource, ResponseTable } from './response-table.js';

/**
 * K, the Hessian of the dual problem: the responses to a unit force on each of the watched rows, on which it is symmetric and positive semidefinite. A
 * response is found when it is first needed. When all slots are taken, the oldest that is not in use gives way.
 */
export class DualHessian {
  /** Rows of H. Their places in this list are called columns. */
  readonly watched: readonly number[];
  readonly table: ResponseTable;
  /** By slot: the response on the watched rows alone. */
  readonly near: Dense;
  /** By column; -1 where the response is not kept. */
  readonly slotOf: Int32Array;
  /** By column: 1 over the root of K's diagonal entry, which turns a violation into a distance. A guess until it is known. */
  readonly closeness: Float64Array;
  /** Whether every response is kept. */
  isComplete = false;
  /** The most that a first input is known to give way to a unit force on itself. */
  inputGive = 0;
  private readonly inputs: number;
  private readonly columnIn: Int32Array;
  private next = 0;

  /** The first `inputs` columns are the first inputs. */
  constructor(host: Host, source: ResponseSource, watched: readonly number[], inputs: number, bytes: number) {
    const slots = Math.min(watched.length, Math.floor(bytes / (8 * (source.length + watched.length))));
    this.watched = watched;
    this.inputs = inputs;
    this.table = new ResponseTable(host, source, slots);
    this.near = host.matrix(slots, watched.length);
    this.slotOf = new Int32Array(watched.length).fill(-1);
    this.closeness = new Float64Array(watched.length).fill(1);
    this.columnIn = new Int32Array(slots).fill(-1);
  }

  /** Finds the responses of as many of these columns as there is room for, from the first on. False if there is none. */
  async learn(
    columns: readonly number[],
    inUse: (column: number) => boolean,
    checkpoint: Checkpoint,
  ): Promise<boolean> {
    const { watched, table, near, slotOf, columnIn } = this;
    const slots: number[] = [];
    for (let tried = 0; tried < near.rows && slots.length < columns.length; tried++) {
      const slot = this.next;
      this.next = (slot + 1) % near.rows;
      // With a slot for every column, a free one is sure to come.
      if (columnIn[slot] >= 0 && (near.rows === watched.length || inUse(columnIn[slot]))) continue;
      if (columnIn[slot] >= 0) slotOf[columnIn[slot]] = -1;
      columnIn[slot] = -1;
      slots.push(slot);
    }
    const rows = columns.map((column) => watched[column]);
    await table.fillUnits(slots, rows, checkpoint);
    slots.forEach((slot, i) => {
      const column = columns[i];
      table.gather(slot, watched, near);
      slotOf[column] = slot;
      columnIn[slot] = column;
      const own = Math.abs(near.data[slot * near.stride + column]) + table.errors[slot];
      this.closeness[column] = own > 0 ? 1 / Math.sqrt(own) : 1;
      if (column < this.inputs) this.inputGive = Math.max(this.inputGive, own);
    });
    this.isComplete = slotOf.every((slot) => slot >= 0);
    return slots.length > 0;
  }
}
