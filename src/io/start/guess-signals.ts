// Parts the signals into inputs and outputs: by their names, then by which follows which, and last by their order.
import { type NamedRole, roleOfName } from '../role-names.js';
import { quantile, stepsOf } from '../sampling.js';
import type { FileTable, Floats } from '../table.js';
import { findOrder, MOST_COMPARED, type Order } from './causality.js';

export interface Guess {
  inputs: number[];
  outputs: number[];
  /** Completes "The roles are a guess from". */
  reason: string;
  /** Whether nothing but convention stands behind it. */
  isBlind: boolean;
}

interface Given {
  inputs?: number[];
  outputs?: number[];
  setpoints: number[];
}

const PLAIN_OUTPUT = /^(?:y(?:out)?|OutputData)[ _]?\d*$/i;

/** `free` are the columns that vary and have no role yet. */
export function guessSignals(table: FileTable, free: number[], given: Given): Guess {
  const roles = new Map(free.map((index) => [index, roleOfName(table.meaning(index))]));
  const named = (...some: (NamedRole | undefined)[]): number[] =>
    free.filter((index) => some.includes(roles.get(index)));
  const others = (some: number[]): number[] => {
    const taken = new Set(some);
    return free.filter((index) => !taken.has(index));
  };
  const withInputs = (inputs: number[], reason: string, isBlind = false): Guess => {
    const rest = others(inputs);
    // Beside a y, a workspace's other vectors are more often noise, fits and scratch than further outputs.
    const hasPlainOutput = rest.some((index) => PLAIN_OUTPUT.test(table.meaning(index).replace(/\s*[[(].*/, '')));
    const outputs = hasPlainOutput
      ? rest.filter((index) => ['output', 'measured'].includes(`${roles.get(index)}`))
      : rest;
    return { inputs, outputs: given.outputs ?? outputs, reason, isBlind };
  };
  if (given.inputs) return withInputs(given.inputs, 'the columns that --u leaves');
  const leavesOutput = (inputs: number[]): boolean =>
    inputs.length > 0 && (given.outputs !== undefined || inputs.length < free.length);

  const [stated, open] = [named('input'), named(undefined, 'counter', 'effort')];
  if (isControllersView(table, stated, named('output'), given.setpoints)) {
    return withInputs(named('output'), "the names, taken as a controller's: its input is what tracks the setpoint");
  }
  if (leavesOutput(stated) && open.length === 0) return withInputs(stated, "the columns' names");
  const order = orderOf(table, [...free, ...(given.outputs ?? [])]);
  const leading = (some: number[]): number[] => some.filter((index) => order.get(index) === 'leads');
  if (leavesOutput(stated)) {
    const { outputs } = withInputs(stated, '');
    const more = leading(open).filter((index) => given.outputs || outputs.includes(index));
    if (more.length === 0 || !leavesOutput([...stated, ...more])) return withInputs(stated, "the columns' names");
    return withInputs(others(others([...stated, ...more])), "the columns' names, and which signal follows which");
  }

  const efforts = named('effort');
  const follows = 'which signal follows which, as the names do not settle it';
  const ways: [inputs: number[], reason: string][] = [
    [
      leading(open),
      leading(open).every((index) => efforts.includes(index))
        ? "the columns' names, and which signal follows which"
        : follows,
    ],
    [efforts.filter((index) => order.get(index) !== 'follows'), "the columns' names"],
    [leading(free), follows],
    [efforts, "the columns' names"],
    [open.filter((index) => isHeld(table.read([index]))), 'which signals are held between steps, as inputs are'],
  ];
  const way = ways.find(([inputs]) => leavesOutput(inputs));
  if (way) return withInputs(...way);
  const unclear =
    order.size > 0 ? 'no signal clearly leads the others, as under feedback' : 'there are too many signals to compare';
  if (leavesOutput(open)) return withInputs(open, `the outputs' names alone: ${unclear}`, !given.outputs);
  if (given.outputs) return withInputs(free, 'the columns that the outputs leave');
  // With a setpoint and only measurements, the input was not logged.
  if (free.length < 2 || (given.setpoints.length > 0 && open.length === 0 && stated.length === 0))
    return withInputs([], '');
  const inputs = free.slice(0, Math.floor(free.length / 2));
  return withInputs(inputs, `the columns' order alone, inputs first: the names do not tell, and ${unclear}`, true);
}

/** Whether it mostly stands still and then jumps, where a coarse sensor would creep by single counts. */
function isHeld(values: Floats): boolean {
  const jumps = stepsOf(values)
    .filter((step) => step !== 0)
    .map(Math.abs)
    .sort();
  const sorted = Float64Array.from(values).filter(Number.isFinite).sort();
  return 2 * jumps.length < values.length && 5 * quantile(jumps, 0.5) > quantile(sorted, 1) - sorted[0];
}

function orderOf(table: FileTable, columns: number[]): Map<number, Order> {
  if (columns.length === 0 || columns.length > MOST_COMPARED) return new Map();
  const orders = findOrder(columns.map((index) => table.read([index])));
  return new Map(columns.map((index, at) => [index, orders[at]]));
}

/** A PID library's "Input" is the plant's output. It shows in which of the two stays nearer the setpoint. */
function isControllersView(table: FileTable, inputs: number[], outputs: number[], setpoints: number[]): boolean {
  if (setpoints.length !== 1 || inputs.length !== 1 || outputs.length !== 1) return false;
  if (!/^input$/i.test(table.meaning(inputs[0])) || !/^output$/i.test(table.meaning(outputs[0]))) return false;
  const [setpoint, input, output] = [...setpoints, ...inputs, ...outputs].map((index) => table.read([index]));
  const distance = (signal: typeof input): number =>
    [...signal].reduce((sum, value, row) => sum + (Math.abs(value - setpoint[row]) || 0), 0);
  return distance(input) < distance(output);
}
