// Closed loops that take turns, so that a change in the machine's speed meets them all alike.
import { solve } from 'webdeepc';
import { highsSolve } from '../support/highs.mjs';
import { INPUT_LIMIT, type Loop, type LoopSizes, type LoopStep, openLoop } from '../support/loop.js';
import { countActive, median, quantile, relativeError } from '../support/statistics.js';

interface LoopsRequest {
  loops: LoopSizes[];
  steps: number;
  /** How many of the first loop's steps, evenly spread, `highs` solves too. */
  peerSteps: number;
}

export interface LoopTimes extends LoopSizes {
  steps: number;
  solvedSteps: number;
  /** Steps whose plan has an input on a bound. */
  activeSteps: number;
  setupSeconds: number;
  medianSeconds: number;
  activeMedianSeconds: number;
  p99Seconds: number;
}

export interface PeerTimes {
  steps: number;
  solvedSteps: number;
  activeSteps: number;
  medianSeconds: number;
  /** Our median on the same steps, each as a problem of its own with its set-up. */
  coldSeconds: number;
  /** Our median on the same steps within the loop. */
  warmSeconds: number;
  /** The largest relative difference between its plans and ours. */
  difference: number;
}

interface Trace {
  seconds: number[];
  activeSeconds: number[];
  solvedSteps: number;
  setupSeconds: number;
}

const STEPS_A_TURN = 25;

const isActive = ({ result }: LoopStep): boolean => countActive(result.u, INPUT_LIMIT) > 0;

function note(trace: Trace, step: LoopStep): void {
  trace.seconds.push(step.seconds);
  if (isActive(step)) trace.activeSeconds.push(step.seconds);
  if (step.result.status === 'solved') trace.solvedSteps++;
  trace.setupSeconds += step.result.info.setupSeconds;
}

async function comparePeer({ problem }: Loop, steps: LoopStep[]): Promise<PeerTimes> {
  const seconds: number[] = [];
  const cold: number[] = [];
  const warm: number[] = [];
  const differences: number[] = [];
  for (const { given, result, seconds: inLoop } of steps) {
    const answer = await highsSolve({ ...problem, ...given });
    if (answer.status !== 'solved') continue;
    const started = performance.now();
    const alone = await solve({ ...problem, ...given }, { backend: 'cpu' });
    cold.push((performance.now() - started) / 1000);
    warm.push(inLoop);
    const [theirs, ...ours] = [answer, result, alone].map(({ u, y }) => [...u, ...y].flat());
    seconds.push(answer.seconds);
    differences.push(...ours.map((plan) => relativeError(plan, theirs)));
  }
  return {
    steps: steps.length,
    solvedSteps: seconds.length,
    activeSteps: steps.filter(isActive).length,
    medianSeconds: median(seconds),
    coldSeconds: median(cold),
    warmSeconds: median(warm),
    difference: quantile(differences, 1),
  };
}

export default async function loops(request: LoopsRequest): Promise<{ loops: LoopTimes[]; peer?: PeerTimes }> {
  const { steps, peerSteps } = request;
  const opened: Loop[] = [];
  for (const sizes of request.loops) opened.push(await openLoop(sizes, { backend: 'cpu' }));
  const traces = opened.map((): Trace => ({ seconds: [], activeSeconds: [], solvedSteps: 0, setupSeconds: 0 }));
  const forPeer = new Set(Array.from({ length: peerSteps }, (_, i) => Math.floor((i * steps) / peerSteps)));
  const kept: LoopStep[] = [];
  for (let first = 0; first < steps; first += STEPS_A_TURN) {
    for (const [index, loop] of opened.entries()) {
      for (let k = first; k < Math.min(steps, first + STEPS_A_TURN); k++) {
        const step = await loop.step();
        note(traces[index], step);
        if (index === 0 && forPeer.has(k)) kept.push(step);
      }
    }
  }
  for (const { controller } of opened) controller.dispose();
  return {
    loops: traces.map(({ seconds, activeSeconds, ...trace }, index) => ({
      ...request.loops[index],
      ...trace,
      steps,
      activeSteps: activeSeconds.length,
      medianSeconds: median(seconds),
      activeMedianSeconds: median(activeSeconds),
      p99Seconds: quantile(seconds, 0.99),
    })),
    peer: peerSteps > 0 ? await comparePeer(opened[0], kept) : undefined,
  };
}
