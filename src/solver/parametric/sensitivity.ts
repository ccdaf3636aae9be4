import type { Dense, Host } from '../../backend/host.js';
import { largestMagnitude } from '../../linalg/dense.js';
import { Random } from '../../random.js';
import { PIVOT_MARGIN } from '../../tuning.js';
import type { CholeskySet } from './cholesky-set.js';

/** Estimates how many times an error in the held rows can grow on its way into the rows of a table. */
export class Sensitivity {
  private version = -1;
  private growth = 0;
  private readonly set: CholeskySet;
  private readonly signs: Float64Array;
  private readonly effect: Float64Array;
  private readonly combine: (count: number) => void;

  constructor(host: Host, set: CholeskySet, table: Dense) {
    const random = new Random(1);
    this.set = set;
    this.signs = new Float64Array(set.side.length).map(() => 1.7 * random.signed());
    this.effect = host.vector(table.columns);
    const start = host.vector(table.columns);
    this.combine = host.bindCombination({
      output: this.effect,
      start,
      scale: 1,
      table,
      picks: set.slots,
      weights: set.work,
    });
  }

  /** By one random error: Kenney and Laub, "Small-sample statistical condition estimates", SIAM J. Sci. Comput. 15 (1994). */
  estimate(): number {
    const { set } = this;
    if (set.held === 0) return 0;
    if (this.version === set.version) return this.growth;
    this.disturb();
    this.version = set.version;
    this.growth = largestMagnitude(this.effect);
    return this.growth;
  }

  /** The error in the leading rows, for `error` in every row. One on a hard limit has none, if its multiplier is sure. */
  errorIn(leading: number, error: number): number {
    const { set, effect } = this;
    this.disturb();
    let largest = 0;
    for (let column = 0; column < leading; column++) {
      const place = set.side[column] === 0 ? -1 : set.constraints.indexOf(column);
      const isSure = place >= 0 && Math.abs(set.multipliers[place]) > PIVOT_MARGIN * error * Math.abs(set.work[place]);
      if (!isSure) largest = Math.max(largest, error * (1 + Math.abs(effect[column])));
    }
    return largest;
  }

  private disturb(): void {
    const { set, signs } = this;
    for (let place = 0; place < set.held; place++) set.work[place] = signs[set.constraints[place]];
    set.solve();
    this.combine(set.held);
  }
}
