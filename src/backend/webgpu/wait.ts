// In Node, Dawn polls for a device's answer on every turn of the event loop. That takes a whole core, and leaves garbage
// which costs the host more than its real work once the wait is over. Short naps between the turns prevent both.
import { deno, node } from '../../platform/system.js';

/** A nap is this share of the wait so far, so that it delays no answer by more. */
const NAP_SHARE = 1 / 16;
/** In milliseconds. A turn that took longer than the shortest nap had other work, which should not be held up. */
const NAP = { shortest: 0.1, longest: 8 };

const neverWoken = node && !deno && new Int32Array(new SharedArrayBuffer(4));

function milliseconds(): number {
  return 1000 * process.uptime();
}

/** Whether the program has callbacks or file operations under way, beside Dawn's one callback. */
function othersAreWaiting(): boolean {
  return process.getActiveResourcesInfo().filter((kind) => kind === 'Immediate' || kind.startsWith('FSReq')).length > 1;
}

export function waitForDevice<T>(answer: Promise<T>): Promise<T> {
  if (!neverWoken) return answer;
  const began = milliseconds();
  let [waiting, turnBegan] = [true, began];
  const turn = (): void => {
    if (!waiting) return;
    const now = milliseconds();
    const nap = Math.min(NAP.longest, NAP_SHARE * (now - began));
    if (nap >= NAP.shortest && now - turnBegan < NAP.shortest && !othersAreWaiting())
      Atomics.wait(neverWoken, 0, 0, nap);
    turnBegan = milliseconds();
    setImmediate(turn).unref();
  };
  setImmediate(turn).unref();
  return answer.finally(() => {
    waiting = false;
  });
}
