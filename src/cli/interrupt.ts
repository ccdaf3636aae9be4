import { EXIT } from './exit.js';

/** How long the work has to stop by itself and release its device. */
const GRACE_MILLISECONDS = 500;

/** Runs `work` with a signal that Ctrl-C aborts. Outside it, Ctrl-C ends the process at once, even while parsing. */
export async function interruptible<Value>(work: (signal: AbortSignal) => Promise<Value>): Promise<Value> {
  const controller = new AbortController();
  const interrupt = (): void => {
    controller.abort();
    setTimeout(() => process.exit(EXIT.interrupted), GRACE_MILLISECONDS).unref();
  };
  process.on('SIGINT', interrupt);
  try {
    return await work(controller.signal);
  } finally {
    process.off('SIGINT', interrupt);
  }
}
