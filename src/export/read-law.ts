// A control law as plain numbers. It is linear in its parameters, so each one's gain is found by moving it alone.
import type { Checkpoint } from '../backend/backend.js';
import { InputError, LimitError } from '../errors.js';
import { range } from '../linalg/dense.js';
import { initialStages } from '../problem/channels.js';
import type { CheckedGoal } from '../problem/checked.js';
import type { Program } from '../problem/program.js';
import { buildTask, type Task } from '../problem/task.js';
import { initialOf } from '../problem/window.js';
import type { Session } from '../runtime/session.js';
import { windowWhitener } from '../solver/exact/recursion-solver.js';
import type { Options } from '../types.js';
import { type Limit, type LimitedRow, limitsOf, withoutFirstIncrements } from './limits.js';

/** It holds on to the session's memory. All is in scaled units. */
export interface PlainLaw {
  readonly program: Program;
  readonly limits: readonly Limit[];
  readonly rows: readonly LimitedRow[];
  /**
   * For each parameter (c/tables.c), its effect where no limit acts: on `rows`, on the misfits of the fixed rows that
   * depend on others, and on the whitened window where the law takes only windows like the record's.
   */
  readonly gains: readonly Float64Array[];
  readonly misfits: number;
  /** The error to expect in a gain. */
  readonly gainError: number;
  /** How far one of `rows` gives way to a unit force on another, and the error to expect in that. */
  response(i: number, j: number): number;
  readonly responseErrors: readonly number[];
}

const MOST_TABLE_BYTES = 2 ** 26;

function tooLarge(size: string): LimitError {
  const advice = 'Use a shorter horizon or past, or limit fewer channels; createController has no such limit';
  return new LimitError('size_limit', `The tables would take ${size}, and an export may have 64 MiB. ${advice}.`);
}

export function requireTablesFit(leastBytes: number): void {
  if (leastBytes > MOST_TABLE_BYTES) throw tooLarge(`at least ${Math.ceil(leastBytes / 2 ** 20)} MiB`);
}

function lacksLaw({ problem }: Session['workload']): InputError {
  const weighsInputs = problem.weights.R.diagonal.every((R, c) => R + problem.weights.deltaR.diagonal[c] > 0);
  const cause =
    weighsInputs || problem.l2 > 0
      ? 'it is too large, or its tables would be too inexact. Try predictor "recursive", a shorter horizon, or weights that lie closer together'
      : 'its cost may leave the plan open. Give every input a weight in R or deltaR';
  return new InputError('unsupported_feature', `This problem has no control law to export: ${cause}.`);
}

/** The task with a scaled window and setpoint. Without a setpoint, the goal's own reference applies. */
function taskAt(program: Program, goal: CheckedGoal, window: Float64Array, setpoint?: Float64Array): Task {
  const { scaling } = program;
  const { offset, scale, recorded, first } = scaling;
  const unscaled = (value: number, channel: number): number => offset[channel] + scale[channel] * value;
  const y = goal.reference.y.map((own, i) =>
    setpoint ? unscaled(setpoint[i % setpoint.length], first.y + (i % setpoint.length)) : own,
  );
  const initial = initialOf(
    scaling,
    window.map((value, i) => unscaled(value, i % recorded)),
  );
  return buildTask(program, { ...goal, reference: { ...goal.reference, y }, initial });
}

export async function readLaw(session: Session, options: Options, checkpoint: Checkpoint): Promise<PlainLaw> {
  const { workload, recording } = session;
  const { problem } = workload;
  const { law } = (await session.findLaw(options, checkpoint)) ?? {};
  if (!law) throw lacksLaw(workload);
  const { program } = law;
  const goal = withoutFirstIncrements(program, problem.goal);
  const entries = initialStages(program.scaling) * program.scaling.recorded;
  const [own, constant] = [entries + problem.outputs, entries + problem.outputs + 1];

  const centred = taskAt(program, goal, new Float64Array(entries));
  const watch = await law.load(centred, false, checkpoint);
  const { watched, near, slotOf, table } = watch.hessian;
  if (near.rows < watched.length) throw tooLarge('too much memory to find');
  await watch.learnRows(new Set(watched), checkpoint);
  const limits = limitsOf(program, problem.goal, centred, watched);
  const rows = [...new Set(limits.map(({ on }) => on))];
  const columnOf = new Map(watched.map((row, column) => [row, column]));
  const columns = rows.map(({ row }) => columnOf.get(row) ?? 0);
  const exact = law.isRestricted ? await recording.exact(checkpoint) : undefined;
  const whiten = exact && windowWhitener(recording.host, program, exact);

  let gainError = 0;
  const effects: Float64Array[] = [];
  for (const moved of range(constant + 1 + (problem.integralGain ? problem.outputs : 0))) {
    await checkpoint();
    const point = new Float64Array(own).fill(1, moved, moved + 1);
    const task = taskAt(program, goal, point.subarray(0, entries), moved === own ? undefined : point.subarray(entries));
    await law.load(task, false, checkpoint);
    if (moved > constant) law.parameters[law.rows.length + moved - constant] = 1;
    watch.begin(1, 0, true);
    gainError = Math.max(gainError, watch.error(1));
    effects.push(
      Float64Array.from([
        ...rows.map(({ entry }, i) => watch.base[columns[i]] - Number(entry === moved)),
        ...watch.base.subarray(watched.length),
        ...(whiten?.((row) => (task.unit || 1) * task.terms.upper[row]) ?? []),
      ]),
    );
  }
  const responseErrors = columns.map((column) => table.errors[slotOf[column]]);
  // K is symmetric, so each entry is known twice. The more exact response gives it.
  const entryOf = (from: number, to: number): number => near.data[slotOf[columns[from]] * near.stride + columns[to]];
  return {
    program,
    limits,
    rows,
    gains: effects.map((effect, j) =>
      j === constant ? effect : effect.map((value, i) => value - effects[constant][i]),
    ),
    misfits: watch.base.length - watched.length,
    gainError,
    response: (i, j) => (responseErrors[i] <= responseErrors[j] ? entryOf(i, j) : entryOf(j, i)),
    responseErrors,
  };
}
