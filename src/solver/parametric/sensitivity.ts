import type { Dense, Host } from '../../backend/host.js';
import { largestMagnitude } from '../../linalg/dense.js';
import { Random } from '../../random.js';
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
    const { set, signs } = this;
    if (set.held === 0) return 0;
    if (this.version === set.version) return this.growth;
    for (let place = 0; place < set.held; place++) set.work[place] = signs[set.constraints[place]];
    set.solve();
    this.combine(set.held);
    this.version = set.version;
    this.growth = largestMagnitude(this.effect);
    return this.growth;
  }
}
