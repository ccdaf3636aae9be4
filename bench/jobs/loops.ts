// One closed loop in several ways, which take turns, so that a change in the machine's speed meets them all alike.
import { INPUT_LIMIT, type Loop, type LoopSizes, type LoopStep, openLoop, type Way } from '../support/loop.js';
import { reducedQp } from '../support/reduced-qp.js';
import { countActive, median, quantile, relativeError } from '../support/statistics.js';

interface LoopsRequest {
  sizes: LoopSizes;
  ways: Way[];
  steps: number;
}

export interface LoopTimes extends LoopSizes {
  way: Way | 'quadprog';
  unsolved: number;
  setupSeconds?: number;
  medianSeconds: number;
  p99Seconds: number;
  longestSeconds: number;
  /** Between its inputs and those of `quadprog`, in relative norm over the whole loop. */
  difference: number;
}

const STEPS_A_TURN = 250;

export default async function loops({
  sizes,
  ways,
  steps,
}: LoopsRequest): Promise<{ rows: LoopTimes[]; activeShare: number }> {
  const opened: Loop[] = [];
  for (const way of ways) opened.push(await openLoop(sizes, { backend: 'cpu' }, way));
  const peer = reducedQp(opened[0].problem);
  const traces = ways.map((): LoopStep[] => []);
  const answers: ReturnType<typeof peer>[] = [];
  for (let first = 0; first < steps; first += STEPS_A_TURN) {
    for (const [index, loop] of opened.entries()) {
      for (let k = first; k < Math.min(steps, first + STEPS_A_TURN); k++) traces[index].push(await loop.step());
    }
    for (const { given } of traces[0].slice(first)) answers.push(peer(given));
  }
  for (const { controller } of opened) controller.dispose();
  const expected = answers.flatMap(({ inputs }) => inputs.slice(0, sizes.inputs));
  const timesOf = (runs: { seconds: number }[]): Pick<LoopTimes, 'medianSeconds' | 'p99Seconds' | 'longestSeconds'> => {
    const seconds = runs.map((run) => run.seconds);
    return {
      medianSeconds: median(seconds),
      p99Seconds: quantile(seconds, 0.99),
      longestSeconds: quantile(seconds, 1),
    };
  };
  const rows = traces.map((trace, index) => ({
    ...sizes,
    ...timesOf(trace),
    way: ways[index],
    unsolved: trace.filter(({ status }) => status !== 'solved').length,
    setupSeconds: opened[index].setupSeconds,
    difference: relativeError(
      trace.flatMap(({ input }) => input),
      expected,
    ),
  }));
  return {
    rows: [...rows, { ...sizes, ...timesOf(answers), way: 'quadprog', unsolved: 0, difference: 0 }],
    activeShare: answers.filter(({ inputs }) => countActive([inputs], INPUT_LIMIT) > 0).length / steps,
  };
}
