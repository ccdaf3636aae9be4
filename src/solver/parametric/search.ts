import type { Host } from '../../backend/host.js';
import type { Program } from '../../problem/program.js';
import { Constraints } from '../active-set/constraints.js';
import { GoldfarbIdnani } from '../active-set/goldfarb-idnani.js';
import { Guess } from '../active-set/guess.js';
import { CholeskySet } from './cholesky-set.js';
import type { DualHessian } from './dual-hessian.js';
import { Sensitivity } from './sensitivity.js';

/** The active-set method on a law's watched rows, with its warm start and the estimates of its errors. */
export class LawSearch {
  readonly limits: Constraints;
  readonly solver: GoldfarbIdnani<CholeskySet>;
  readonly guess: Guess;
  /** Takes the active constraints' responses off the law's trajectory. */
  readonly addConstraints: (count: number) => void;
  readonly sensitivities: Record<'watched' | 'whole', Sensitivity>;

  /** `base` has the watched rows without any constraint, and `response` the whole trajectory. */
  constructor(
    host: Host,
    program: Program,
    hessian: DualHessian,
    { base, response }: Record<'base' | 'response', Float64Array>,
    hasSoft: boolean,
  ) {
    const {
      near,
      table: { whole: table },
      watched,
    } = hessian;
    this.limits = new Constraints(watched, program, hasSoft);
    // A soft row can be held by both its prices.
    const set = new CholeskySet(host, hessian, this.limits, base, (hasSoft ? 2 : 1) * near.rows);
    this.solver = new GoldfarbIdnani(set);
    this.guess = new Guess(set);
    const { slots: picks, multipliers: weights } = set;
    this.addConstraints = host.bindCombination({ output: response, start: response, scale: -1, table, picks, weights });
    this.sensitivities = {
      watched: new Sensitivity(host, set, near),
      whole: new Sensitivity(host, set, { ...table, columns: program.scaling.rows }),
    };
  }
}
