// The export's check of itself: the library's steps on a stretch of the record and then in a closed loop with the
// one-step model, and the same samples through the C.
import { instantiate } from 'virtual:c-source';
import type { Checkpoint } from '../backend/backend.js';
import { range } from '../linalg/dense.js';
import { initialStages } from '../problem/channels.js';
import type { CheckedData } from '../problem/checked.js';
import { Random } from '../random.js';
import type { LoopController, LoopSample, Problem } from '../types.js';
import type { Arithmetic } from './arithmetic.js';
import type { Parts, Tables } from './tables.js';

/** As in c/rig.h. */
export const STATUS = { solved: 0, infeasible: 1, other: -1 };

/** Half of the steps are the record's. A large controller gets fewer, so that its directions are read `work` times. */
const STEPS = { most: 240, fewest: 24, work: 1e7 };
/** The setpoint jumps this often, and in at least so many stretches, to within so many of the record's deviations from its mean. */
const JUMPS = { period: 20, fewest: 3, deviations: 4 };
const LOST_READING_PERIOD = 13;
/** The loop ends once an output is this many times the record's size, since the model then tells nothing. */
const RUNAWAY = 10;

type Signals = Record<'u' | 'd' | 'y', number[]>;

export interface Answer {
  readonly status: number;
  readonly input: ArrayLike<number>;
}

export interface Script {
  /** The arguments of rig_reset and rig_step. */
  readonly initial: Signals;
  readonly steps: readonly (Signals & { setpoint: number[] | null })[];
  /** The library's. */
  readonly answers: readonly Answer[];
}

export interface Run {
  readonly answers: readonly Answer[];
  readonly iterations: number;
  readonly operations: number;
  readonly stateBytes: number;
}

/** The last rows of the longest experiment. */
function excerptOf({ experiments }: CheckedData, count: number): Signals[] {
  const longest = experiments.reduce((best, each) => (each.u.rows > best.u.rows ? each : best));
  const length = Math.min(count, longest.u.rows);
  return range(length).map((k) => {
    const at = longest.u.rows - length + k;
    const [u, d, y] = [longest.u, longest.d, longest.y].map(({ data, columns }) => [
      ...data.subarray(at * columns, (at + 1) * columns),
    ]);
    return { u, d, y };
  });
}

export async function writeScript(
  controller: LoopController,
  { problem, law, form, fitted }: Parts,
  data: CheckedData,
  checkpoint: Checkpoint,
): Promise<Script> {
  const { scaling } = law.program;
  const [stages, isState, random] = [initialStages(scaling), problem.past === 0, new Random(1)];
  const count = Math.max(STEPS.fewest, Math.min(STEPS.most, Math.floor(STEPS.work / (law.rows.length * form.rank))));
  const rows = excerptOf(data, stages + Math.floor(count / 2));
  const disturbed = <T>(d: T): { d?: T } => (problem.disturbances > 0 ? { d } : {});
  const [u, d, y] = (['u', 'd', 'y'] as const).map((signal) => rows.slice(0, stages).map((row) => row[signal]));
  controller.reset((isState ? { x: y[0], previousU: u[0] } : { u, ...disturbed(d), y }) as Problem['initial']);

  const { mean, deviation } = data.statistics.y;
  const [steps, answers]: [Script['steps'][number][], Answer[]] = [[], []];
  let setpoint: number[] | null = null;
  for (let k = stages; steps.length < count; k++) {
    await checkpoint();
    if (steps.length > 0 && steps.length % Math.min(JUMPS.period, Math.floor(count / JUMPS.fewest)) === 0)
      setpoint = range(problem.outputs).map((c) => mean[c] + JUMPS.deviations * deviation[c] * random.signed());
    const { d, y: outputs } = rows[k];
    const u = rows[isState ? k - 1 : k].u;
    const y = outputs.map((value, c) => (k > stages && (k + c) % LOST_READING_PERIOD === 0 ? null : value));
    const sample: LoopSample = isState ? { x: y, previousU: u, ...disturbed(d) } : { u, y, ...disturbed(d) };
    const { status, input } = await controller.step(
      sample,
      setpoint ? { reference: { [problem.outputKey]: setpoint } } : {},
    );
    steps.push({ u, d, y: y.map((value) => value ?? Number.NaN), setpoint });
    answers.push({ status: status === 'solved' || status === 'infeasible' ? STATUS[status] : STATUS.other, input });
    if (k + 1 < rows.length) continue;
    if (isState) rows[k].u = input;
    const predicted = new Float64Array(problem.outputs);
    const known = [...rows.slice(-stages).flatMap((row) => [...row.u, ...row.d, ...row.y]), ...input, ...d];
    fitted.model.predict(Float64Array.from(known), 0, predicted);
    const { offset, scale, first } = scaling;
    if (!predicted.every((value, c) => Math.abs(value - offset[first.y + c]) <= RUNAWAY * scale[first.y + c])) break;
    rows.push({ u: input, d, y: [...predicted] });
  }
  return { initial: { u: u.flat(), d: d.flat(), y: y.flat() }, steps, answers };
}

/** Runs the C itself, as c/translate.mjs has put it into JavaScript. */
export async function runScript(
  { initial, steps }: Script,
  tables: Tables,
  { bytes, round }: Arithmetic,
  checkpoint: Checkpoint,
): Promise<Run> {
  const program = instantiate(tables, bytes);
  const state = program.createState();
  const given = (values: number[] | null): Float64Array | null => values && Float64Array.from(values, round);
  program.rig_reset(state, given(initial.u), given(initial.d), given(initial.y));
  const answers: Answer[] = [];
  let [iterations, operations] = [0, 0];
  program.takeOperations();
  for (const { u, d, y, setpoint } of steps) {
    await checkpoint();
    const input = new Float64Array(u.length);
    answers.push({ status: program.rig_step(state, given(u), given(d), given(y), given(setpoint), input), input });
    iterations = Math.max(iterations, state.iterations);
    operations = Math.max(operations, program.takeOperations());
  }
  return { answers, iterations, operations, stateBytes: program.rig_state_bytes() };
}
