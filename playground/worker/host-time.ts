// The time that the host spends on a device's side of a solve, seen from outside the library. The benchmark uses it too.

type Method = (...args: unknown[]) => unknown;

/** Replaces a method of one object. `around` gets the original call, ready to be made. */
export function wrap<Target extends object, Made>(
  target: Target,
  method: keyof Target,
  around: (call: () => Made) => Made,
): void {
  const original = (target[method] as Method).bind(target);
  const value = (...args: unknown[]): Made => around(() => original(...args) as Made);
  Object.defineProperty(target, method, { configurable: true, value });
}

export interface Absence {
  /** Spent submitting work, which a software adapter may do on the spot, or waiting for it. */
  seconds: number;
  waits: number;
}

/** The figures are live. `clock` gives seconds. */
export function watchAbsence(device: GPUDevice, clock: () => number): Absence {
  const absence = { seconds: 0, waits: 0 };
  const waitFor = (call: () => Promise<unknown>): Promise<unknown> => {
    const since = clock();
    absence.waits++;
    return call().finally(() => {
      absence.seconds += clock() - since;
    });
  };
  // Dawn makes a new object at each mention of the queue.
  const { queue } = device;
  Object.defineProperty(device, 'queue', { value: queue });
  wrap(queue, 'onSubmittedWorkDone', waitFor);
  wrap(queue, 'submit', (call: () => void) => {
    const since = clock();
    call();
    absence.seconds += clock() - since;
  });
  wrap(device, 'createBuffer', (call: () => GPUBuffer) => {
    const buffer = call();
    wrap(buffer, 'mapAsync', waitFor);
    return buffer;
  });
  return absence;
}
