import { AbortError, BackendError } from '../../errors.js';

interface Loss {
  info?: GPUDeviceLostInfo;
}

const SCOPES = [
  ['validation', 'device_validation'],
  ['internal', 'device_fault'],
  ['out-of-memory', 'device_out_of_memory'],
] as const;

/** How long a failed call waits for news of a lost device, which may come after it. */
const LOSS_NOTICE_MILLISECONDS = 100;

/** One listener a device: a promise never lets go of its listeners, and a device may outlive many back ends. */
const losses = new WeakMap<GPUDevice, Loss>();

function watchLoss(device: GPUDevice): Loss {
  const known = losses.get(device);
  if (known) return known;
  const loss: Loss = {};
  losses.set(device, loss);
  device.lost.then((info) => {
    loss.info = info;
  });
  return loss;
}

/** Turns what goes wrong on a device into typed errors. The first failure stands for all later calls. */
export class Faults {
  private readonly device: GPUDevice;
  private readonly loss: Loss;
  private failure?: BackendError;
  private closed = false;
  private guarding = false;
  private verdicts: Promise<void> = Promise.resolve();

  constructor(device: GPUDevice) {
    this.device = device;
    this.loss = watchLoss(device);
  }

  /** Catches the device's errors during `action`, which must not await: others share the device's stack of scopes. */
  guard<Result>(action: () => Result): Result {
    this.requireOpen();
    if (this.guarding) return action();
    this.guarding = true;
    for (const [filter] of SCOPES) this.device.pushErrorScope(filter);
    try {
      return action();
    } catch (cause) {
      const code = cause instanceof RangeError ? 'device_out_of_memory' : 'device_fault';
      throw this.fail(code, `A WebGPU call failed: ${cause}`, cause);
    } finally {
      this.guarding = false;
      this.collectScopes();
    }
  }

  /** Waits for the verdict on all guarded calls so far, and throws the first failure. */
  async check(): Promise<void> {
    await this.verdicts;
    this.throwIfFailed();
  }

  /** Throws the first failure that is known already. */
  throwIfFailed(): void {
    this.requireOpen();
    if (this.failure) throw this.failure;
    if (this.loss.info) {
      throw this.fail('device_lost', `The WebGPU device was lost: ${this.loss.info.message || this.loss.info.reason}`);
    }
  }

  /** Throws for a fault that the device did not announce, or for its cause if one turns up. */
  async raise(message: string, cause?: unknown): Promise<never> {
    await this.check();
    await new Promise((resolve) => setTimeout(resolve, LOSS_NOTICE_MILLISECONDS));
    await this.check();
    throw this.fail('device_fault', message, cause);
  }

  close(): void {
    this.closed = true;
  }

  private requireOpen(): void {
    if (this.closed) throw new AbortError('disposed', 'The WebGPU back end has been disposed.');
  }

  private fail(code: BackendError['code'], message: string, cause?: unknown): BackendError {
    this.failure ??= new BackendError(code, message, { cause });
    return this.failure;
  }

  /** Judged in order, memory first, as a failed allocation makes every use of its buffer invalid. */
  private collectScopes(): void {
    // A pop fails only on a lost device, which is reported by itself.
    const popped = SCOPES.map(() => this.device.popErrorScope().catch(() => null));
    this.verdicts = Promise.all([this.verdicts, ...popped]).then(([, ...errors]) => {
      errors.forEach((error, i) => {
        const [filter, code] = SCOPES[SCOPES.length - 1 - i];
        if (error) this.fail(code, `WebGPU reported an error (${filter}): ${error.message}`, error);
      });
    });
  }
}
