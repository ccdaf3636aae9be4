import type { Checkpoint } from '../../backend/backend.js';
import { indexVector } from '../../backend/bound-kernels.js';
import type { Dense, Host } from '../../backend/host.js';
import { range } from '../../linalg/dense.js';
import type { Program } from '../../problem/program.js';
import { RESPONSE_BLOCK, RESPONSE_BYTES } from '../../tuning.js';
import { Constraints } from '../active-set/constraints.js';
import type { Search } from '../active-set/goldfarb-idnani.js';
import { GoldfarbIdnani } from '../active-set/goldfarb-idnani.js';
import { Guess } from '../active-set/guess.js';
import type { Monitor } from '../monitor.js';
import { CholeskySet } from './cholesky-set.js';
import { DualHessian } from './dual-hessian.js';
import { affords } from './responder.js';
import type { ResponseSource, ResponseTable } from './response-table.js';
import { Sensitivity } from './sensitivity.js';
import { WatchedMetric } from './watched-metric.js';

export interface WatchParts {
  readonly program: Program;
  readonly source: ResponseSource;
  /** The parameters' responses, and their present values. */
  readonly table: ResponseTable;
  readonly parameters: Float64Array;
  /** The parameters that are values of fixed rows which depend on other fixed rows. */
  readonly dependent: readonly { parameter: number; row: number }[];
}

/** Multiply-adds between two looks at the clock. */
const SLICE = 2 ** 22;

/** The quadratic program on the watched rows alone: the first inputs, and the rows with limits. */
export class Watch {
  readonly host: Host;
  readonly hessian: DualHessian;
  readonly limits: Constraints;
  readonly solver: GoldfarbIdnani<CholeskySet>;
  readonly guess: Guess;
  readonly metric: WatchedMetric;
  /** By parameter: its response on the watched rows, and then the misfit that it leaves on each dependent row. */
  readonly gain: Dense;
  /** The same at the present parameters. */
  readonly base: Float64Array;
  private readonly parts: WatchParts;
  private readonly applyGain: (count: number) => void;
  private readonly sensitivities: Record<'watched' | 'whole', Sensitivity>;

  constructor(host: Host, parts: WatchParts, watched: readonly number[], hasSoft: boolean, bytes = RESPONSE_BYTES) {
    const { program, source, table, parameters, dependent } = parts;
    this.host = host;
    this.parts = parts;
    this.hessian = new DualHessian(host, source, watched, program.scaling.first.d, bytes);
    this.limits = new Constraints(watched, program, hasSoft);
    this.gain = host.matrix(parameters.length, watched.length + dependent.length);
    this.base = host.vector(this.gain.columns);
    const { near, table: responses } = this.hessian;
    // A soft row can be held by both its prices.
    this.solver = new GoldfarbIdnani(
      new CholeskySet(host, this.hessian, this.limits, this.base, (hasSoft ? 2 : 1) * near.rows),
    );
    this.guess = new Guess(this.solver.set);
    this.metric = new WatchedMetric(program.scaling, watched);
    const gathered = [...watched, ...dependent.map(({ row }) => row)];
    for (let j = 0; j < parameters.length; j++) table.gather(j, gathered, this.gain);
    dependent.forEach(({ parameter }, i) => {
      this.gain.data[parameter * this.gain.stride + watched.length + i] -= 1;
    });
    const picks = indexVector(host, parameters.length);
    picks.set(range(parameters.length));
    const start = host.vector(this.gain.columns);
    this.applyGain = host.bindCombination({
      output: this.base,
      start,
      scale: 1,
      table: this.gain,
      picks,
      weights: parameters,
    });
    this.sensitivities = {
      watched: new Sensitivity(host, this.solver.set, near),
      whole: new Sensitivity(host, this.solver.set, { ...responses.whole, columns: source.rows }),
    };
  }

  /** Starts on the present parameters, from a guess unless this is the last question `again`. */
  begin(size: number, target: number, again: boolean): void {
    this.applyGain(this.gain.rows);
    if (!again) this.guess.advance();
    this.solver.start(size, 1, target);
  }

  /** Searches on for a fraction of a millisecond or so, and until `most` constraints have been taken up at the latest. */
  searchBriefly(most: number): Search {
    const { solver } = this;
    const slice = Math.ceil(SLICE / (this.gain.columns * (solver.set.active + 16)));
    return solver.search(Math.min(most, solver.changes + slice));
  }

  /** Searches to the end, finding responses as they are needed. Returns whether that is the optimum. */
  async finish(monitor: Monitor): Promise<boolean> {
    const { solver, hessian } = this;
    monitor.spendIteration();
    const before = monitor.iterations;
    for (;;) {
      const search = this.searchBriefly(monitor.settings.maxIterations - before);
      monitor.iterations = before + solver.changes;
      if (search === 'optimal') return true;
      if (search === 'blocked' || search === 'cycling') break;
      monitor.allowance();
      await monitor.checkpoint();
      const wanted = search === 'unknown' ? solver.unknownColumns().slice(0, RESPONSE_BLOCK / 4) : [];
      if (wanted.length > 0 && !(await this.learn(wanted, monitor.checkpoint))) break;
    }
    if (hessian.near.rows < hessian.watched.length) solver.set.clear();
    return false;
  }

  /** Finds every response that is missing, if set-up could afford them all and they fit. */
  async learnAll(checkpoint: Checkpoint): Promise<void> {
    const { watched, near, isComplete } = this.hessian;
    if (!isComplete && near.rows === watched.length && affords(watched.length, this.parts.source.responder.work))
      await this.learnRows(new Set(watched), checkpoint);
  }

  async learnRows(rows: ReadonlySet<number>, checkpoint: Checkpoint): Promise<void> {
    const { watched, slotOf } = this.hessian;
    await this.learn(
      range(watched.length).filter((column) => slotOf[column] < 0 && rows.has(watched[column])),
      checkpoint,
    );
  }

  /** The active rows, and the same a stage before and after: those that the next step is likely to need. */
  likelyRows(): Set<number> {
    const { width } = this.parts.program.scaling;
    const { constraints, active } = this.solver.set;
    const rows = Array.from(constraints.subarray(0, active), (i) => this.hessian.watched[this.limits.columnOf[i]]);
    return new Set(rows.flatMap((row) => [row - width, row, row + width]));
  }

  private learn(columns: readonly number[], checkpoint: Checkpoint): Promise<boolean> {
    const { constraints, active } = this.solver.set;
    const used = new Set(Array.from(constraints.subarray(0, active), (i) => this.limits.columnOf[i]));
    return this.hessian.learn(columns, (column) => used.has(column), checkpoint);
  }

  /**
   * At the optimum: the largest error to expect in a watched row, or in any row. The responses' errors are independent,
   * so their squares add up, and what the held rows miss their limits by moves the others.
   */
  error(size: number, rows: 'watched' | 'whole'): number {
    const { parameters, table } = this.parts;
    const { set, residual } = this.solver;
    const { errors } = this.hessian.table;
    const scale = 1 / size;
    let squares = 0;
    for (let j = 0; j < parameters.length; j++) {
      const share = parameters[j] * scale * table.errors[j];
      squares += share * share;
    }
    for (let place = 0; place < set.active; place++) {
      const share = set.multipliers[place] * scale * errors[set.slots[place]];
      squares += share * share;
    }
    return (size * Math.sqrt(squares) + residual) * (1 + this.sensitivity(rows));
  }

  /** How many times an error in the held rows grows on its way into the others. */
  sensitivity(rows: 'watched' | 'whole'): number {
    return this.sensitivities[rows].estimate();
  }
}
