import { indexVector } from '../../backend/bound-kernels.js';
import type { Host } from '../../backend/host.js';
import { LIMIT_MARGIN, WIDEST_MARGIN } from '../../tuning.js';
import type { Constraints } from './constraints.js';

/**
 * The active constraints. Those held at a limit come first in each list, in the order of a factorisation that is updated
 * as they come and go. After them come those whose multiplier stands at its cap.
 */
export abstract class WorkingSet {
  held = 0;
  /** The held and the capped. */
  active = 0;
  readonly constraints: Int32Array;
  readonly slots: Int32Array;
  readonly multipliers: Float64Array;
  /** By constraint: 1 if it is active at the upper limit, -1 if at the lower, else 0. */
  readonly side: Int8Array;
  /** One entry for each held constraint, which `fit` and `project` write. */
  readonly work: Float64Array;
  /** The watched rows, after `evaluate`. */
  readonly values: Float64Array;
  /** Counts the changes of the factorisation. */
  version = 0;
  readonly limits: Constraints;
  /** By column: where its response to a force is kept; -1 if it is not known. */
  readonly slotOf: Int32Array;
  /** By column: 1 over the root of its response to its own force, which turns a violation into a distance. */
  readonly closeness: Float64Array;

  /** At most `room` constraints can be held. */
  constructor(host: Host, limits: Constraints, room: number, responses: Pick<WorkingSet, 'slotOf' | 'closeness'>) {
    this.limits = limits;
    this.slotOf = responses.slotOf;
    this.closeness = responses.closeness;
    this.constraints = new Int32Array(limits.count);
    this.slots = indexVector(host, limits.count);
    this.multipliers = host.vector(limits.count);
    this.side = new Int8Array(limits.count);
    this.work = host.vector(room);
    this.values = host.vector(limits.watched.length);
  }

  /** Writes to `work` the multipliers that put the held rows on their limits. */
  abstract fit(): void;

  /** Finds `values`, where the held rows are on their limits. */
  abstract evaluate(): void;

  /**
   * Prepares to hold a constraint, and writes to `work` how the held multipliers fall as its own grows. Returns how far
   * its row then gives way. That is zero where errors could explain it, and the constraint depends on the others.
   */
  abstract project(constraint: number): number;

  /** Adds the constraint that was last projected to the factorisation. */
  protected abstract append(): void;

  protected abstract delete(place: number): void;

  clear(): void {
    this.side.fill(0);
    this.held = 0;
    this.active = 0;
    this.version++;
  }

  /** Holds the constraint that was last projected. */
  hold(constraint: number, side: number, multiplier: number): void {
    this.append();
    const place = this.held++;
    this.move(place, this.active++);
    this.put(place, constraint, side, multiplier);
    this.version++;
  }

  /** Gives an inactive constraint its cap as its multiplier. */
  cap(constraint: number, side: number): void {
    this.put(this.active++, constraint, side, side * this.limits.cap[constraint]);
  }

  /** Frees the constraint in this place of the lists. The held ones before it keep their places. */
  release(place: number): void {
    this.side[this.constraints[place]] = 0;
    let gap = place;
    if (place < this.held) {
      this.delete(place);
      for (this.held--; gap < this.held; gap++) this.move(gap + 1, gap);
      this.version++;
    }
    this.move(--this.active, gap);
  }

  /** After the expansion is in `work`: the gain that the record's errors alone could give the projected row. */
  protected gainError(column: number): number {
    const { trials, watched, columnOf } = this.limits;
    if (!trials) return 0;
    const { data, stride, columns } = trials;
    let squares = 0;
    for (let trial = 0; trial < columns; trial++) {
      let error = data[watched[column] * stride + trial];
      for (let i = 0; i < this.held; i++)
        error -= this.work[i] * data[watched[columnOf[this.constraints[i]]] * stride + trial];
      squares += error * error;
    }
    return Math.min(WIDEST_MARGIN, LIMIT_MARGIN * Math.sqrt(squares / columns));
  }

  private put(place: number, constraint: number, side: number, multiplier: number): void {
    this.constraints[place] = constraint;
    this.slots[place] = this.slotOf[this.limits.columnOf[constraint]];
    this.multipliers[place] = multiplier;
    this.side[constraint] = side;
  }

  private move(from: number, to: number): void {
    this.constraints[to] = this.constraints[from];
    this.slots[to] = this.slots[from];
    this.multipliers[to] = this.multipliers[from];
  }
}
