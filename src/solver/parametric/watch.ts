import type { Checkpoint } from '../../backend/backend.js';
import { indexVector } from '../../backend/bound-kernels.js';
import type { Dense, Host } from '../../backend/host.js';
import { range } from '../../linalg/dense.js';
import type { Program } from '../../problem/program.js';
import type { Task } from '../../problem/task.js';
import { RESPONSE_BLOCK } from '../../tuning.js';
import type { Search } from '../active-set/goldfarb-idnani.js';
import type { Monitor } from '../monitor.js';
import { DualHessian } from './dual-hessian.js';
import { affords } from './responder.js';
import type { ResponseSource, ResponseTable } from './response-table.js';
import { LawSearch } from './search.js';
import { WatchedMetric } from './watched-metric.js';

export interface WatchParts {
  readonly program: Program;
  readonly source: ResponseSource;
  /** The parameters' responses, and their present values. */
  readonly table: ResponseTable;
  readonly parameters: Float64Array;
  /** Where a whole trajectory is summed. */
  readonly response: Float64Array;
  /** The parameters that are values of fixed rows which depend on other fixed rows. */
  readonly dependent: readonly { parameter: number; row: number }[];
}

/** Multiply-adds between two looks at the clock. */
const SLICE = 2 ** 22;

/** The quadratic program on the watched rows alone: the first inputs, and the rows with limits. */
export class Watch {
  readonly host: Host;
  readonly hessian: DualHessian;
  /** That of the present task. */
  search: LawSearch;
  readonly metric: WatchedMetric;
  /** By parameter: its response on the watched rows, and then the misfit that it leaves on each dependent row. */
  readonly gain: Dense;
  /** The same at the present parameters. */
  readonly base: Float64Array;
  private readonly parts: WatchParts;
  private readonly applyGain: (count: number) => void;
  /** An infeasible task's relaxed form has its own, so that both keep their warm starts. */
  private readonly searches: (LawSearch | undefined)[] = [];

  constructor(host: Host, parts: WatchParts, watched: readonly number[], task: Task, bytes: number) {
    const { program, source, table, parameters, dependent } = parts;
    this.host = host;
    this.parts = parts;
    this.hessian = new DualHessian(host, source, watched, program.scaling.first.d, bytes);
    this.gain = host.matrix(parameters.length, watched.length + dependent.length);
    this.base = host.vector(this.gain.columns);
    this.search = this.searchFor(task);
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
  }

  /** Puts a task's limits in place, undivided by its unit. */
  load(task: Task): void {
    const before = this.search;
    this.search = this.searchFor(task);
    const { limits, solver, guess } = this.search;
    if (limits.load(task.terms, task.unit || 1)) solver.set.clear();
    if (task.isRelaxed && solver.set.active === 0) guess.borrow(before.solver.set);
  }

  private searchFor({ terms, isRelaxed = false }: Task): LawSearch {
    const { host, hessian, base, searches } = this;
    const { program, response } = this.parts;
    const [known, hasSoft] = [searches[Number(isRelaxed)], terms.soft.length > 0];
    if (known && (known.limits.hasSoft || !hasSoft)) return known;
    const search = new LawSearch(host, program, hessian, { base, response }, hasSoft);
    searches[Number(isRelaxed)] = search;
    return search;
  }

  /** Starts on the present parameters, from a guess unless this is the last question `again`. */
  begin(size: number, target: number, again: boolean): void {
    this.applyGain(this.gain.rows);
    if (!again) this.search.guess.advance();
    this.search.solver.start(size, 1, target);
  }

  /** Searches on for a fraction of a millisecond or so, and until `most` constraints have been taken up at the latest. */
  searchBriefly(most: number): Search {
    const { solver } = this.search;
    const slice = Math.ceil(SLICE / (this.gain.columns * (solver.set.active + 16)));
    return solver.search(Math.min(most, solver.changes + slice));
  }

  /** Searches to the end, finding responses as they are needed. It stays `unknown` if they do not fit. */
  async finish(monitor: Monitor): Promise<Search> {
    const { solver } = this.search;
    monitor.spendIteration();
    const before = monitor.iterations;
    for (;;) {
      const search = this.searchBriefly(monitor.settings.maxIterations - before);
      monitor.iterations = before + solver.changes;
      if (search !== 'paused' && search !== 'unknown') return search;
      monitor.allowance();
      await monitor.checkpoint();
      const wanted = search === 'unknown' ? solver.unknownColumns().slice(0, RESPONSE_BLOCK / 4) : [];
      if (wanted.length > 0 && !(await this.learn(wanted, monitor.checkpoint))) break;
    }
    solver.set.clear();
    return 'unknown';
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
    const { constraints, active } = this.search.solver.set;
    const rows = Array.from(
      constraints.subarray(0, active),
      (i) => this.hessian.watched[this.search.limits.columnOf[i]],
    );
    return new Set(rows.flatMap((row) => [row - width, row, row + width]));
  }

  private learn(columns: readonly number[], checkpoint: Checkpoint): Promise<boolean> {
    // The other search starts afresh if its responses may have to give way.
    const { near, watched } = this.hessian;
    for (const other of this.searches) if (other !== this.search && near.rows < watched.length) other?.guess.forget();
    const { constraints, active } = this.search.solver.set;
    const used = new Set(Array.from(constraints.subarray(0, active), (i) => this.search.limits.columnOf[i]));
    return this.hessian.learn(columns, (column) => used.has(column), checkpoint);
  }

  /**
   * At the optimum: the largest error to expect in a row before the held ones magnify it. The responses' errors are
   * independent, so their squares add up.
   */
  error(size: number): number {
    const { parameters, table } = this.parts;
    const { set, residual } = this.search.solver;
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
    return size * Math.sqrt(squares) + residual;
  }
}
