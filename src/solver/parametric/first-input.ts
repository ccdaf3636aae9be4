// From a window of samples to the next input, with nothing else of the plan, and no garbage but the input itself.

import type { Checkpoint } from '../../backend/backend.js';
import { largestMagnitude } from '../../linalg/dense.js';
import { initialStages } from '../../problem/channels.js';
import type { CheckedGoal, CheckedInitial } from '../../problem/checked.js';
import { withinIncrement } from '../../problem/input-limits.js';
import { visibleExcess } from '../../problem/precision.js';
import type { Program } from '../../problem/program.js';
import { buildTask, fixedValue, writeLinearTerm } from '../../problem/task.js';
import { initialOf } from '../../problem/window.js';
import { Random } from '../../random.js';
import { REHEARSAL, SAFE_SIZE, UNRELIABLE_ERROR } from '../../tuning.js';
import { DEFAULT_TOLERANCE, targetFor } from '../monitor.js';
import { weightedNorm } from '../newton/cost.js';
import type { ControlLaw } from './control-law.js';
import type { Watch } from './watch.js';

/** Entry i adds `coefficients[i]` times the scaled window's `entries[i]` to the parameter `parameters[i]`. */
interface Feeds {
  readonly parameters: Int32Array;
  readonly entries: Int32Array;
  readonly coefficients: Float64Array;
}

/** With `holds`, the last measured disturbances stand for the forecast. */
function feedsOf({ scaling, fixedRows, costTerms }: Program, rows: readonly number[], holds: boolean): Feeds {
  const { width, recorded, past, scale, channels } = scaling;
  const last = initialStages(scaling) - 1;
  const parameterOf = new Map(rows.map((row, j) => [row, j]));
  const feeds: [parameter: number, entry: number, coefficient: number][] = [];
  const feed = (row: number, channel: number, coefficient: number): void => {
    const entry = Math.min(last, Math.floor(row / width)) * recorded + channel;
    if (coefficient !== 0) feeds.push([parameterOf.get(row) ?? 0, entry, coefficient]);
  };
  for (const row of fixedRows) {
    const { role } = channels[row % width];
    if (role !== 'constant' && (role !== 'disturbance' || row < past * width || holds)) feed(row, row % width, 1);
  }
  for (const [k, terms] of costTerms.entries()) {
    for (const { target, weight, channel } of terms) {
      const { diagonal, full } = weight;
      for (let i = 0; (target === 'initial.y' || target === 'previousU') && i < diagonal.length; i++) {
        for (let j = full ? 0 : i; j < (full ? diagonal.length : i + 1); j++) {
          const entry = full ? full[i * diagonal.length + j] : diagonal[i];
          feed(k * width + channel + i, channel + j, entry * scale[channel + i] * scale[channel + j]);
        }
      }
    }
  }
  return {
    parameters: Int32Array.from(feeds, (each) => each[0]),
    entries: Int32Array.from(feeds, (each) => each[1]),
    coefficients: Float64Array.from(feeds, (each) => each[2]),
  };
}

/** What stays the same while the bounds do. */
interface Aim {
  goal: CheckedGoal;
  /** Of the trajectory that the goal calls for. */
  size: number;
  readonly watch: Watch;
  readonly loads: number;
  readonly feeds: Feeds;
  /** How far from zero the limits push the trajectory. */
  readonly reach: number;
}

export class FirstInput {
  private readonly law: ControlLaw;
  /** By entry of the window. */
  private readonly offsets: Float64Array;
  private readonly inverseScales: Float64Array;
  private readonly scaled: Float64Array;
  /** The parameters where the window is at its offsets. */
  private readonly centre: Float64Array;
  private readonly atOffsets: CheckedInitial;
  private readonly linear: Float64Array;
  private readonly feeds = new Map<boolean, Feeds>();
  /** The record's errors in predicting its outputs: the largest, and their norm in the cost's weights. */
  private readonly outputError: number;
  private readonly weightedError: number;
  /** What wrong gains add to that norm, for each unit of the root of an input's give. */
  private readonly gainError: number;
  private aim: Aim | undefined;
  private size = 0;

  constructor(law: ControlLaw) {
    const { scaling } = law.program;
    this.law = law;
    const errors = law.program.errors?.byRow;
    this.outputError = errors ? largestMagnitude(errors) : 0;
    this.weightedError = errors ? weightedNorm(law.program, errors) : 0;
    this.gainError = Math.sqrt((law.program.trackingWeight * (scaling.depth - scaling.past)) / scaling.columns);
    this.scaled = new Float64Array(initialStages(scaling) * scaling.recorded);
    this.offsets = this.scaled.map((_, i) => scaling.offset[i % scaling.recorded]);
    this.inverseScales = this.scaled.map((_, i) => 1 / scaling.scale[i % scaling.recorded]);
    this.centre = new Float64Array(law.parameters.length);
    this.atOffsets = initialOf(scaling, this.offsets);
    this.linear = new Float64Array(scaling.rows);
  }

  /** Prepares for steps towards a goal. It takes none whose soft limits move with the window. */
  async aimAt(goal: CheckedGoal, checkpoint: Checkpoint): Promise<void> {
    const { law } = this;
    const { program } = law;
    if (this.aim?.goal === goal && this.aim.loads === law.loads) return;
    this.aim = undefined;
    if (program.slackL1 > 0 || (program.scaling.past === 0 && goal.bounds.deltaU.soft)) return;
    const task = buildTask(program, { ...goal, initial: this.atOffsets });
    if (!(task.unit < SAFE_SIZE)) return;
    const watch = await law.load(task, false, checkpoint);
    const holds = goal.forecast === undefined;
    const feeds = this.feeds.get(holds) ?? feedsOf(program, law.rows, holds);
    this.feeds.set(holds, feeds);
    this.centre.set(law.parameters);
    this.aim = { goal, watch, loads: law.loads, feeds, size: task.unit, reach: watch.search.limits.reach() };
  }

  /** Starts a step, if it is aimed at this goal and can take this window. */
  begin(goal: CheckedGoal, window: Float64Array, target: number, load?: Float64Array): Watch | undefined {
    const { aim, law, scaled, offsets, inverseScales, centre } = this;
    if (aim?.loads !== law.loads || (aim.goal !== goal && !this.retarget(aim, goal))) return undefined;
    const { scaling } = law.program;
    // State data keeps the input before the first in the window, where it may be stale or play no part.
    const firstMeasured = scaling.past > 0 ? 0 : goal.forecast ? scaling.first.y : scaling.first.d;
    let size = aim.size;
    for (let i = 0; i < scaled.length; i++) {
      scaled[i] = (window[i] - offsets[i]) * inverseScales[i];
      if (i >= firstMeasured) size = Math.max(size, Math.abs(scaled[i]));
    }
    if (!(size < SAFE_SIZE && size > 1 / SAFE_SIZE)) return undefined;
    if (scaling.past === 0 && scaling.first.deltaU !== undefined && !this.limitFirstInputs(aim, window))
      return undefined;
    const { parameters } = law;
    const { parameters: fed, entries, coefficients } = aim.feeds;
    for (let j = 0; j < centre.length; j++) parameters[j] = centre[j];
    for (let i = 0; i < fed.length; i++) parameters[fed[i]] += coefficients[i] * scaled[entries[i]];
    for (let c = 0; load && c < load.length; c++) {
      parameters[law.rows.length + 1 + c] = load[c] * inverseScales[scaling.first.y + c];
      size = Math.max(size, Math.abs(parameters[law.rows.length + 1 + c]));
    }
    if (!law.admits(size)) return undefined;
    this.size = size;
    aim.watch.begin(size, target, false);
    return aim.watch;
  }

  /** At the optimum: whether the input is right to `target` of its channel's size, the window fits the data, and the record's errors hardly move it. */
  passes(watch: Watch, target: number): boolean {
    const { size } = this;
    const { base, hessian } = watch;
    const { solver, sensitivities } = watch.search;
    if (this.outputError > 0 && !this.isSettled(watch)) return false;
    let misfit = Math.max(solver.violation, Number.EPSILON * size);
    for (let i = hessian.watched.length; i < base.length; i++) misfit = Math.max(misfit, Math.abs(base[i]));
    const error = watch.error(size);
    const { values } = solver.set;
    if (watch.metric.allows(values, Math.max(misfit, error * (1 + sensitivities.watched.estimate())) / target, size))
      return true;
    // Large multipliers leave large errors, but mostly in later rows.
    const inFirst = sensitivities.watched.errorIn(this.law.program.scaling.first.d, error);
    return watch.metric.allows(values, Math.max(misfit, inFirst) / target, size);
  }

  /** The quick form of runtime/reliability.ts. It bounds the first input's shift through the cost, and estimates that through the limits. */
  private isSettled(watch: Watch): boolean {
    const give = Math.sqrt(watch.hessian.inputGive);
    const shift =
      this.weightedError * give * (1 + give * this.gainError) +
      this.outputError * watch.search.sensitivities.watched.estimate();
    const visible = visibleExcess(this.law.program.scaling.precision) * Math.max(1, this.size);
    return shift <= UNRELIABLE_ERROR && watch.search.solver.excess <= visible;
  }

  /** The first input as the search stands, exactly within its bounds. */
  read(watch: Watch, { bounds: { u, deltaU } }: CheckedGoal, window: Float64Array): number[] {
    const { offset, scale, first, recorded } = this.law.program.scaling;
    const { values, side, limits } = watch.search.solver.set;
    const newest = window.length - recorded;
    const input = new Array<number>(first.d);
    for (let c = 0; c < first.d; c++) {
      const wanted = withinIncrement(
        offset[c] + scale[c] * (side[c] === 0 ? values[c] : limits.limit(c, side[c])),
        window[newest + c],
        deltaU.min[c],
        deltaU.max[c],
      );
      input[c] = Math.min(u.max[c], Math.max(u.min[c], wanted));
    }
    return input;
  }

  /**
   * Takes made-up steps, and forgets them. An engine compiles code only once it has run for a while, and until then a
   * step with many changes takes a millisecond.
   */
  rehearse(): void {
    const { aim, offsets, inverseScales } = this;
    if (
      !aim?.watch.hessian.isComplete ||
      aim.watch.gain.data.length + aim.watch.hessian.near.data.length > REHEARSAL.numbers
    )
      return;
    const { goal, watch } = aim;
    const [random, window, target] = [new Random(1), offsets.slice(), targetFor(DEFAULT_TOLERANCE)];
    const goals = [goal, { ...goal }];
    for (let work = 0, k = 0; work < REHEARSAL.changes; work += 1 + watch.search.solver.changes, k++) {
      for (let i = 0; k % 16 === 0 && i < window.length; i++)
        window[i] = offsets[i] + (4 * random.signed()) / inverseScales[i];
      if (this.begin(goals[(k >> 2) & 1], window, target) && watch.searchBriefly(Infinity) === 'optimal')
        this.passes(watch, target);
      this.read(watch, goal, window);
    }
    watch.search.guess.forget();
  }

  /** Follows a new reference or forecast without a whole task. */
  private retarget(aim: Aim, goal: CheckedGoal): boolean {
    const { law, linear } = this;
    const { program, parameters } = law;
    const { offset, scale, width } = program.scaling;
    if (goal.bounds !== aim.goal.bounds || !goal.forecast !== !aim.goal.forecast) return false;
    const request = {
      reference: goal.reference,
      prices: goal.prices,
      bounds: goal.bounds,
      forecast: goal.forecast,
      initial: this.atOffsets,
    };
    let size = Math.max(aim.reach, writeLinearTerm(program, request, linear));
    if (!(size < SAFE_SIZE) || !law.retarget(aim.watch, linear)) return false;
    program.fixedRows.forEach((row, j) => {
      const c = row % width;
      parameters[j] =
        goal.forecast === aim.goal.forecast
          ? this.centre[j]
          : (fixedValue(program, request, row) - offset[c]) / scale[c];
      size = Math.max(size, Math.abs(parameters[j]));
    });
    this.centre.set(parameters);
    aim.goal = goal;
    aim.size = size;
    return true;
  }

  /** With state data, the first increments' limits fall on the first inputs. False if they leave no value. */
  private limitFirstInputs({ goal, watch }: Aim, window: Float64Array): boolean {
    const { limits } = watch.search;
    const { offset, scale, first } = this.law.program.scaling;
    const { u, deltaU } = goal.bounds;
    for (let c = 0; c < first.d; c++) {
      limits.lower[c] = (Math.max(u.min[c], window[c] + deltaU.min[c]) - offset[c]) / scale[c];
      limits.upper[c] = (Math.min(u.max[c], window[c] + deltaU.max[c]) - offset[c]) / scale[c];
      if (limits.lower[c] > limits.upper[c]) return false;
    }
    return true;
  }
}
