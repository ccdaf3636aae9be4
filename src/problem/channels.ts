// The layout of a trajectory: `depth` stages, each with the same channels.
import type { BySignal, CheckedProblem } from './checked.js';

/** The signals that are recorded, in the order of their channels. `y` stands for states too. */
export const RECORDED = ['u', 'd', 'y'] as const;

export function bySignal<T>(make: (signal: (typeof RECORDED)[number]) => T): BySignal<T> {
  return { u: make('u'), d: make('d'), y: make('y') };
}

/** A signal of the problem, or `one` for the channel of ones. */
export type Signal = (typeof RECORDED)[number] | 'deltaU' | 'constraints' | 'one';

/** A plan sets the inputs, disturbances are given, the outputs respond, and a derived channel combines some of those. */
export type Role = 'input' | 'disturbance' | 'output' | 'derived' | 'constant';

/** A multiple of a recorded channel, in the same stage or the one before. */
export interface Source {
  readonly channel: number;
  readonly lag: 0 | 1;
  readonly coefficient: number;
}

export interface Channel {
  readonly role: Role;
  readonly signal: Signal;
  /** Its column in that signal. */
  readonly index: number;
  /** What a derived channel is the sum of. */
  readonly sources: readonly Source[];
}

export interface Shape {
  /** The recorded channels come first, with the outputs last among them. */
  readonly channels: readonly Channel[];
  /** Each signal's first channel; absent where the problem does not use a signal that is not recorded. */
  readonly first: Readonly<Record<(typeof RECORDED)[number], number> & Partial<Record<Signal, number>>>;
  /** How many channels are recorded. */
  readonly recorded: number;
  readonly past: number;
  readonly depth: number;
  readonly width: number;
  readonly rows: number;
}

function channelsOf(signal: Signal, role: Role, count: number, sources = (_: number): Source[] => []): Channel[] {
  return Array.from({ length: count }, (_, index) => ({ role, signal, index, sources: sources(index) }));
}

export function shapeOf(problem: CheckedProblem): Shape {
  const { inputs, disturbances, outputs, past, horizon, usesIncrements, constraints, affine } = problem;
  const recorded = [
    ...channelsOf('u', 'input', inputs),
    ...channelsOf('d', 'disturbance', disturbances),
    ...channelsOf('y', 'output', outputs),
  ];
  const combination = (i: number): Source[] =>
    [...constraints[i].u, ...new Float64Array(disturbances), ...constraints[i].y].flatMap((coefficient, channel) =>
      coefficient === 0 ? [] : [{ channel, lag: 0, coefficient }],
    );
  const channels = [
    ...recorded,
    ...channelsOf('deltaU', 'derived', usesIncrements ? inputs : 0, (channel) => [
      { channel, lag: 0, coefficient: 1 },
      { channel, lag: 1, coefficient: -1 },
    ]),
    ...channelsOf('constraints', 'derived', constraints.length, combination),
    ...channelsOf('one', 'constant', affine ? 1 : 0),
  ];
  const starts = channels.flatMap(({ signal, index }, c) => (index === 0 ? [[signal, c]] : []));
  const first = { d: inputs, ...Object.fromEntries(starts) } as Shape['first'];
  const [depth, width] = [past + horizon, channels.length];
  return { channels, first, recorded: recorded.length, past, depth, width, rows: depth * width };
}

export function channelOfRow({ channels, width }: Shape, row: number): Channel {
  return channels[row % width];
}

export function stageOfRow({ width }: Shape, row: number): number {
  return Math.floor(row / width);
}

/** The stages that the initial condition speaks of: the past window, or the first state. */
export function initialStages({ past }: Shape): number {
  return Math.max(1, past);
}

/** The rows that a least-squares prediction starts from: the initial condition, all that drives the plant, and a one. */
export function regressorRows(shape: Shape): number[] {
  return rowsWhere(shape, ({ role }, stage) => {
    if (role === 'output') return stage < initialStages(shape);
    return role === 'constant' ? stage === 0 : role !== 'derived';
  });
}

/** In increasing order. */
export function rowsWhere(
  { channels, depth, width }: Shape,
  holds: (channel: Channel, stage: number) => boolean,
): number[] {
  const rows: number[] = [];
  for (let stage = 0; stage < depth; stage++) {
    for (let c = 0; c < width; c++) if (holds(channels[c], stage)) rows.push(stage * width + c);
  }
  return rows;
}
