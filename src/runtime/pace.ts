import type { Checkpoint } from '../backend/backend.js';
import { AbortError } from '../errors.js';
import { LimitReached } from '../solver/monitor.js';

/** Milliseconds of work between two turns of the event loop, which is where an abort or a Ctrl-C arrives. */
const SLICE = 40;

let lastAnyTurn = 0;

function nextTurn(): Promise<void> {
  return new Promise((resolve) => {
    if (typeof setImmediate === 'function') {
      setImmediate(resolve);
      return;
    }
    // A page delays nested timers, and all timers in a hidden tab.
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = (): void => {
      port1.close();
      resolve();
    };
    port2.postMessage(undefined);
  });
}

export interface PaceSettings {
  readonly signal?: AbortSignal | undefined;
  /** When to stop, on the clock of `performance.now`. */
  readonly deadline?: number;
  readonly isDisposed?: () => boolean;
  readonly onTurn?: () => void;
}

/** Whether a loop of calls that never wait should give way, so that an abort can arrive. */
export function turnIsDue(): boolean {
  return performance.now() - lastAnyTurn >= SLICE;
}

export function disposedError(what: string): AbortError {
  return new AbortError('disposed', `This ${what} has been disposed.`);
}

/** The clock only ever ends work or pauses it; it never changes what is computed. */
export function createCheckpoint({ signal, deadline = Infinity, isDisposed, onTurn }: PaceSettings): Checkpoint {
  // A loop of short calls must give way too, or its signal's abort could never arrive.
  let lastTurn = Math.min(performance.now(), signal ? lastAnyTurn : Infinity);
  const throwIfStopped = (): void => {
    if (signal?.aborted) throw new AbortError('aborted', 'The call was aborted.', { cause: signal.reason });
    if (isDisposed?.()) throw disposedError('object');
  };
  return () => {
    throwIfStopped();
    const now = performance.now();
    if (now >= deadline) throw new LimitReached('time_limit');
    if (now - lastTurn < SLICE) return undefined;
    onTurn?.();
    return nextTurn().then(() => {
      lastTurn = performance.now();
      lastAnyTurn = lastTurn;
      throwIfStopped();
    });
  };
}
