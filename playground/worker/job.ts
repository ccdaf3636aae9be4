import type { Options, Progress } from 'webdeepc';
import type { Reply } from './main.js';

const PROGRESS_SECONDS = 0.2;

let running = new AbortController();

export function stop(): void {
  running.abort();
}

/** The signal of a new piece of work, which `stop` ends. */
export function startJob(): AbortSignal {
  running = new AbortController();
  return running.signal;
}

/** Tells the page how a solve is going, a few times a second. */
export function relayProgress(label: string): NonNullable<Options['onProgress']> {
  let sentAt = -Infinity;
  return ({ phase, iterations, seconds }: Progress): void => {
    if (seconds - sentAt < PROGRESS_SECONDS) return;
    sentAt = seconds;
    const stage = phase === 'setup' ? 'setting up' : `iteration ${iterations}`;
    self.postMessage({ progress: `${label}: ${stage}, ${seconds.toFixed(1)} s` } satisfies Reply);
  };
}
