// Parts the signals into inputs, disturbances and outputs, by one score to which names and values both add.
import { type NamedRole, roleOfName } from '../role-names.js';
import { stepsOf } from '../sampling.js';
import type { FileTable, Floats } from '../table.js';
import { findInfluences, type Influence, MOST_COMPARED } from './causality.js';
import { correlation, isHeld, isRamp, tracks } from './waveforms.js';

export type Guess = Record<'inputs' | 'disturbances' | 'outputs' | 'setpoints', number[]> & {
  /** Completes "The roles are a guess from". */
  reason: string;
  /** Whether the names state every role, and the values say nothing against them. */
  isSure: boolean;
};

type Signal = Influence & { index: number; name: NamedRole | undefined; values: Floats; held: boolean };

/** What speaks for an input. Its name outweighs that it follows, since under feedback it does. */
const NAME_SCORES: Partial<Record<NamedRole, number>> = { input: 5, effort: 1, output: -1.5, weather: -9 };
const [LEADS, FREE, FOLLOWS, TEST_SIGNAL, ENOUGH] = [2, 1, -2, 2, 3];
const BY_ORDER = "the columns' order alone, inputs first: neither the names nor the values tell";
const PLAIN_OUTPUT = /^(?:y(?:out)?|OutputData)[ _]?\d*(?:\s*[[(].*)?$/i;

const isMeasured = ({ name }: Signal): boolean => name === 'output';
const indices = (some: readonly Signal[]): number[] => some.map(({ index }) => index);

function scoreOf({ name, values, held, leads, follows, isFree }: Signal, mayActUnseen: boolean): number {
  const order = follows ? FOLLOWS : leads ? LEADS : isFree && mayActUnseen ? FREE : 0;
  // The weather, and what a plant gives out, is neither held, nor a ramp, nor white.
  const isWhite = order > 0 && correlation(values.subarray(1), values.subarray(0, -1)) < 0.5;
  const isTestSignal = held || isWhite || (!follows && isRamp(values));
  return (NAME_SCORES[name as NamedRole] ?? 0) + order + (isTestSignal ? TEST_SIGNAL : 0);
}

/** A controller answers its setpoint, and keeps another signal close to it. */
function isSetpoint(one: Signal, all: readonly Signal[]): boolean {
  if (one.name || one.follows || !one.held) return false;
  const moving = all.filter((other) => !other.held);
  const jumpsWith = ({ values }: Signal): boolean => correlation(stepsOf(values), stepsOf(one.values)) ** 2 > 0.25;
  const answers = (driver: Signal): boolean =>
    !isMeasured(driver) && ((driver.name === 'input' && driver.follows) || jumpsWith(driver));
  const tracking = moving.filter((other) => tracks(other.values, one.values));
  return moving.some((driver) => tracking.some((other) => other !== driver) && answers(driver));
}

/** `free` are the columns that vary and have no role yet. */
export function guessSignals(table: FileTable, free: number[], given: Partial<Guess>): Guess {
  const columns = [...free, ...(given.inputs ?? []), ...(given.outputs ?? []), ...(given.disturbances ?? [])];
  const all = findInfluences(table, columns).map((influence, at): Signal => {
    const index = columns[at];
    const stated = given.inputs?.includes(index) ? 'input' : 'output';
    const name = at < free.length ? roleOfName(table.meaning(index)) : stated;
    const values = table.read([index]);
    return { ...influence, index, name, values, held: isHeld(values) };
  });
  const setpoints = all.slice(0, free.length).filter((one) => all.length <= MOST_COMPARED && isSetpoint(one, all));
  const signals = all.slice(0, free.length).filter((one) => !setpoints.includes(one));
  const stated = all.filter(({ name }) => name === 'input');
  const score = new Map(signals.map((one) => [one, scoreOf(one, stated.length === 0)]));
  const above = (least: number): Signal[] => signals.filter((one) => (score.get(one) ?? 0) >= least);

  // Names may be the controller's, whose "Input" is what tracks the setpoint, or may simply be wrong.
  const other = signals.length === 2 && stated.length === 1 ? signals.find((one) => one !== stated[0]) : undefined;
  const isTracking = (one: Signal): boolean =>
    !!given.setpoints?.some((index) => tracks(one.values, table.read([index])));
  const isReversed =
    other && stated[0].follows && (above(LEADS).includes(other) || (isTracking(stated[0]) && !isTracking(other)));
  const best = above([...score.values()].reduce((a, b) => Math.max(a, b), -Infinity));
  const told = [isReversed ? [other] : [], above(ENOUGH), best].find(
    (some) => some.length > 0 && (given.outputs || some.length < signals.length),
  );
  // With a setpoint and only measurements, the input was not logged.
  const byOrder = given.setpoints?.length && signals.every(isMeasured) ? [] : signals.slice(0, signals.length >> 1);
  const inputs = given.inputs ? [] : (told ?? byOrder);

  // An output that feedback acts on may seem free, since the input tells nothing that its own past does not.
  const hasFeedback = [...stated, ...inputs].some(({ follows }) => follows);
  const isOutside = (one: Signal): boolean =>
    one.name === 'weather' || ((one.isFree || one.leads) && !(hasFeedback && isMeasured(one)));
  const rest = signals.filter((one) => !inputs.includes(one));
  // Beside a y, a workspace's other vectors are more often noise, fits and scratch than further signals.
  const hasY = !!given.outputs || rest.some(({ index }) => PLAIN_OUTPUT.test(table.meaning(index)));
  const meant = rest.filter(
    (one) => !hasY || one.leads || one.name === 'weather' || (isMeasured(one) && !given.outputs),
  );
  const disturbances = given.outputs || !meant.every(isOutside) ? meant.filter(isOutside) : [];
  const outputs = given.outputs ? [] : meant.filter((one) => !disturbances.includes(one));

  const isNamed = ({ name, leads }: Signal): boolean => name === 'input' || (name === 'effort' && leads);
  return {
    inputs: given.inputs ?? indices(inputs),
    disturbances: [...(given.disturbances ?? []), ...indices(disturbances)],
    outputs: given.outputs ?? indices(outputs),
    setpoints: [...(given.setpoints ?? []), ...indices(setpoints)],
    reason: given.inputs ? 'the columns that --u leaves' : told ? reasonFor(inputs) : BY_ORDER,
    isSure:
      disturbances.length + setpoints.length === 0 &&
      inputs.every(isNamed) &&
      outputs.every((one) => one.follows || isMeasured(one)),
  };
}

function reasonFor(inputs: readonly Signal[]): string {
  if (inputs.some(isMeasured)) return 'which signal follows which, against the names';
  const unstated = inputs.filter(({ name }) => name !== 'input');
  if (unstated.some(({ leads }) => leads)) return 'which signal follows which';
  const isShaped = unstated.some(({ values, held }) => held || isRamp(values));
  return isShaped ? 'which signals are held between steps, or ramped' : "the columns' names";
}
