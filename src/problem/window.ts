// The samples that `step` keeps, oldest first, each with the recorded channels in their order. With state data there
// is one: the input before the next, the disturbances if they were given, and the state.
import { InputError } from '../errors.js';
import { initialStages, RECORDED, type Shape, shapeOf } from './channels.js';
import { kindOfData, withoutDisturbances } from './check-goal.js';
import { checkInitial } from './check-initial.js';
import type { CheckedInitial, CheckedProblem } from './checked.js';
import { readRows, SQUARABLE } from './grid.js';
import { LARGEST } from './limits.js';
import { initialSchema } from './schema.js';
import { type Fields, readObject } from './structure.js';

/** Marks the first channel of a signal that a sample leaves out. */
const ABSENT = Number.NaN;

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

/** False for anything but a plain list of acceptable numbers. */
function copyPlain(list: unknown, target: Float64Array, start: number, end: number): boolean {
  if (!(Array.isArray(list) || list instanceof Float64Array) || list.length !== end - start) return false;
  for (let c = start; c < end; c++) {
    const value: unknown = list[c - start];
    if (typeof value !== 'number' || !(Math.abs(value) <= LARGEST)) return false;
    target[c] = value;
  }
  return true;
}

/** A step `read`s its sample, `propose`s the window with it, and `commit`s that once it has an answer. */
export class Window {
  /** Whether the proposed window has its disturbances. */
  hasDisturbances = true;
  private readonly shape: Shape;
  private readonly problem: CheckedProblem;
  private readonly sample: Float64Array;
  private kept: Float64Array;
  private proposed: Float64Array;
  /** Why there is no window yet. */
  private lack: Error | undefined;

  constructor(problem: CheckedProblem) {
    this.shape = shapeOf(problem);
    this.problem = problem;
    this.sample = new Float64Array(this.shape.recorded);
    this.kept = new Float64Array(initialStages(this.shape) * this.shape.recorded);
    this.proposed = this.kept.slice();
    const advice = 'Call reset with the past window first, or give the problem an initial';
    if (problem.past > 0) this.lack = new InputError('missing_key', `step has no past window yet. ${advice}.`);
  }

  /** Takes a problem's own `initial`. Only a step minds if that is unusable, since no other call reads it. */
  startFrom(initial: unknown): void {
    try {
      if (initial !== undefined) this.reset(checkInitial(this.problem, initial));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.lack = error;
    }
  }

  reset(initial: CheckedInitial): void {
    const { shape, kept } = this;
    for (const signal of RECORDED) {
      const [start, end] = channelRange(shape, signal);
      const values = signal === 'u' && shape.past === 0 ? initial.previousU : initial[signal];
      values.forEach((value, i) => {
        kept[Math.floor(i / (end - start)) * shape.recorded + start + (i % (end - start))] = value;
      });
    }
    this.lack = undefined;
  }

  /** The checked sample, valid until the next call. */
  read(given: unknown): Float64Array {
    if (!this.readPlain(given)) this.readAnyForm(given);
    return this.sample;
  }

  propose(sample: Float64Array): Float64Array {
    if (this.lack) throw this.lack;
    const { kept, proposed } = this;
    const { recorded, first } = this.shape;
    const newest = kept.length - recorded;
    for (let i = 0; i < newest; i++) proposed[i] = kept[i + recorded];
    for (let c = 0; c < recorded; c++) proposed[newest + c] = sample[c];
    if (Number.isNaN(sample[0])) for (let c = 0; c < first.d; c++) proposed[c] = kept[c];
    this.hasDisturbances = !Number.isNaN(sample[first.d]);
    if (!this.hasDisturbances) proposed.fill(0, first.d, first.y);
    return proposed;
  }

  /** The proposed window. */
  initial(): CheckedInitial {
    return initialOf(this.shape, this.proposed, this.hasDisturbances);
  }

  /** `input` is the one that the step returns. */
  commit(input: readonly number[]): void {
    const { proposed } = this;
    this.proposed = this.kept;
    this.kept = proposed;
    if (this.shape.past === 0) for (let c = 0; c < input.length; c++) proposed[c] = input[c];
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
    else if (!copyPlain(inputs, sample, 0, first.d)) return false;
    if (first.y === first.d ? fields.d !== undefined : !copyPlain(fields.d, sample, first.d, first.y)) return false;
    return copyPlain(past > 0 ? fields.y : fields.x, sample, first.y, recorded);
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
      if (fields[key] !== undefined)
        sample.set(readRows(fields[key], 1, end - start, `sample.${key}`, SQUARABLE), start);
      else if (outputKey === 'x' && signal !== 'y') sample[start] = ABSENT;
      else throw misfit('missing_key', `sample.${key} is required`);
    }
  }
}
