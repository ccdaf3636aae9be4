// The samples that `step` keeps, oldest first, each with the recorded channels in their order. With state data there
// is one: the input before the next, the disturbances if they were given, and the state.
import { InputError } from '../errors.js';
import { initialStages, RECORDED, type Shape, shapeOf } from './channels.js';
import { interleave } from './check-data.js';
import { kindOfData, withoutDisturbances } from './check-goal.js';
import type { CheckedInitial, CheckedProblem } from './checked.js';
import { type EntryRule, readRows, SQUARABLE } from './grid.js';
import { LARGEST } from './limits.js';
import { initialSchema } from './schema.js';
import { type Fields, readObject } from './structure.js';

/** Marks the first channel of a signal that a sample leaves out. */
const ABSENT = Infinity;
/** A reading that was given as `null`. */
const MISSING = Number.NaN;
const READING: EntryRule = { ...SQUARABLE, replace: (entry) => (entry === null ? MISSING : undefined) };

function channelRange({ first, recorded }: Shape, signal: (typeof RECORDED)[number]): [start: number, end: number] {
  return [first[signal], { u: first.d, d: first.y, y: recorded }[signal]];
}

export function initialOf(shape: Shape, window: Float64Array, hasDisturbances = true): CheckedInitial {
  const [u, d, y] = RECORDED.map((signal) => {
    const [start, end] = channelRange(shape, signal);
    const values = new Float64Array(initialStages(shape) * (end - start));
    for (let row = 0, at = 0; row < window.length; row += shape.recorded) {
      for (let c = start; c < end; c++) values[at++] = window[row + c];
    }
    return values;
  });
  const none = new Float64Array(0);
  return { u: shape.past > 0 ? u : none, d: hasDisturbances ? d : none, y, previousU: u.slice(-shape.first.d) };
}

/** False for anything but a plain list of acceptable numbers, and of nulls where it holds `readings`. */
function copyPlain(list: unknown, target: Float64Array, start: number, end: number, readings: boolean): boolean {
  if (!(Array.isArray(list) || list instanceof Float64Array) || list.length !== end - start) return false;
  for (let c = start; c < end; c++) {
    const value: unknown = list[c - start];
    if (typeof value === 'number' && Math.abs(value) <= LARGEST) target[c] = value;
    else if (value === null && readings) target[c] = MISSING;
    else return false;
  }
  return true;
}

/** A window, with room before it for the sample that has just left it. */
interface Frame {
  readonly samples: Float64Array;
  readonly window: Float64Array;
}

/** A step `read`s its sample, `propose`s the window with it, and `commit`s that once it has an answer. */
export class Window {
  /** Whether the proposed window has its disturbances. */
  hasDisturbances = true;
  /** Whether the proposed sample came with a missing reading. */
  lacksReadings = false;
  /** Whether the proposed sample follows the kept one. The first state after a reset need not. */
  continues: boolean;
  /** Why there is no window yet. */
  lack: Error | undefined;
  private readonly shape: Shape;
  private readonly problem: CheckedProblem;
  private readonly sample: Float64Array;
  private kept: Frame;
  private next: Frame;

  constructor(problem: CheckedProblem) {
    this.shape = shapeOf(problem);
    this.problem = problem;
    const { recorded, first, past } = this.shape;
    this.sample = new Float64Array(recorded);
    [this.kept, this.next] = [0, 1].map(() => {
      const samples = new Float64Array((initialStages(this.shape) + 1) * recorded);
      return { samples, window: samples.subarray(recorded).fill(MISSING, first.d) };
    });
    this.continues = past > 0;
    const advice = 'Call reset with the past window first, or give the problem an initial';
    if (past > 0) this.lack = new InputError('missing_key', `step has no past window yet. ${advice}.`);
  }

  get proposed(): Float64Array {
    return this.next.window;
  }

  reset(initial: CheckedInitial): void {
    const { past, first, recorded } = this.shape;
    const d = initial.d.length > 0 ? initial.d : new Float64Array(first.y - first.d).fill(MISSING);
    const signals = { u: past > 0 ? initial.u : initial.previousU, d, y: initial.y };
    this.kept.window.set(interleave(signals, this.kept.window.length / recorded));
    this.continues = past > 0;
    this.lack = undefined;
  }

  /** The checked sample, with NaN for a missing reading. Valid until the next call. */
  read(given: unknown): Float64Array {
    if (!this.readPlain(given)) this.readAnyForm(given);
    return this.sample;
  }

  /**
   * Gives the kept window and then the sample. Missing disturbances hold their last value there, and missing outputs are
   * left to be estimated, where the sample `continues` the window.
   */
  propose(sample: Float64Array, forecast: Float64Array | undefined): Float64Array {
    if (this.lack) throw this.lack;
    const kept = this.kept.window;
    const { samples } = this.next;
    const { recorded, first, past } = this.shape;
    const newest = kept.length;
    for (let i = 0; i < newest; i++) samples[i] = kept[i];
    this.lacksReadings = false;
    for (let c = 0; c < recorded; c++) {
      samples[newest + c] = sample[c];
      if (Number.isNaN(sample[c])) this.lacksReadings = true;
    }
    for (let c = 0; past === 0 && c < first.d; c++) {
      if (sample[0] === ABSENT) samples[newest + c] = kept[c];
      else samples[c] = sample[c];
    }
    this.hasDisturbances = sample[first.d] !== ABSENT;
    for (let c = first.d; c < first.y; c++) {
      if (!this.hasDisturbances) samples[newest + c] = forecast?.[c - first.d] ?? 0;
      else if (Number.isNaN(sample[c])) samples[newest + c] = this.lastReading(c, forecast?.[c - first.d]);
    }
    for (let c = first.y; !this.continues && c < recorded; c++) {
      if (Number.isNaN(sample[c])) samples[newest + c] = this.lastReading(c);
    }
    return samples;
  }

  /** The proposed window. */
  initial(): CheckedInitial {
    return initialOf(this.shape, this.proposed, this.hasDisturbances);
  }

  /** `input` is the one that the step returns. */
  commit(input: readonly number[]): void {
    const { next } = this;
    this.next = this.kept;
    this.kept = next;
    this.continues = true;
    if (this.shape.past === 0) for (let c = 0; c < input.length; c++) next.window[c] = input[c];
  }

  private lastReading(channel: number, otherwise?: number): number {
    const { window } = this.kept;
    const last = window[window.length - this.shape.recorded + channel];
    if (!Number.isNaN(last)) return last;
    if (otherwise !== undefined) return otherwise;
    const { signal, index } = this.shape.channels[channel];
    const fault = `sample.${signal === 'd' ? 'd' : 'x'}[${index}] is null, and no earlier reading tells of it`;
    throw new InputError('non_finite', `${fault}. The first sample needs a number there.`);
  }

  /** The usual form, read without garbage. */
  private readPlain(given: unknown): boolean {
    if (typeof given !== 'object' || given === null) return false;
    const { sample } = this;
    const { first, recorded, past } = this.shape;
    const fields = given as Fields;
    const inputs = past > 0 ? fields.u : fields.previousU;
    let keys = 0;
    for (const _ in fields) keys++;
    if (keys !== 1 + +(inputs !== undefined) + +(fields.d !== undefined)) return false;
    if (inputs === undefined && past === 0) sample[0] = ABSENT;
    else if (!copyPlain(inputs, sample, 0, first.d, false)) return false;
    if (first.y === first.d ? fields.d !== undefined : !copyPlain(fields.d, sample, first.d, first.y, true))
      return false;
    return copyPlain(past > 0 ? fields.y : fields.x, sample, first.y, recorded, true);
  }

  private readAnyForm(given: unknown): void {
    const { shape, sample } = this;
    const { outputKey } = this.problem;
    const disturbed = shape.first.y > shape.first.d;
    const form = outputKey === 'x' ? `{x, previousU?${disturbed ? ', d?' : ''}}` : `{u, ${disturbed ? 'd, ' : ''}y}`;
    const misfit = (code: InputError['code'], fault: string): InputError =>
      new InputError(code, `${fault}. With ${kindOfData(outputKey)}, a sample is ${form}, with one value a channel.`);
    if (given === undefined) throw misfit('missing_key', 'sample is required');
    const fields = readObject(initialSchema, given, 'sample');
    const keys = { u: outputKey === 'x' ? 'previousU' : 'u', d: 'd', y: outputKey };
    const stray = Object.keys(fields).find((key) => !Object.values(keys).includes(key));
    if (stray) throw misfit('unknown_key', `sample.${stray} does not go with this data`);
    if (fields.d !== undefined && !disturbed) throw withoutDisturbances('sample.d');
    for (const signal of RECORDED) {
      const [key, [start, end]] = [keys[signal], channelRange(shape, signal)];
      if (start === end) continue;
      if (fields[key] === null && signal !== 'u') sample.fill(MISSING, start, end);
      else if (fields[key] !== undefined)
        sample.set(readRows(fields[key], 1, end - start, `sample.${key}`, signal === 'u' ? SQUARABLE : READING), start);
      else if (outputKey === 'x' && signal !== 'y') sample[start] = ABSENT;
      else throw misfit('missing_key', `sample.${key} is required`);
    }
  }
}
