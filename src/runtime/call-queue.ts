import { disposedError } from './pace.js';

/** Runs an object's calls one at a time, in order, and frees its resources once none is using them. */
export class CallQueue {
  disposed = false;
  private readonly what: string;
  private readonly release: () => void;
  private last: Promise<unknown> = Promise.resolve();
  private pending = 0;

  constructor(what: string, release: () => void) {
    this.what = what;
    this.release = release;
  }

  /** Whether no call is running or waiting. */
  get idle(): boolean {
    return this.pending === 0;
  }

  throwIfDisposed(): void {
    if (this.disposed) throw disposedError(this.what);
  }

  run<T>(call: () => Promise<T>): Promise<T> {
    this.throwIfDisposed();
    this.pending++;
    const result = this.last.then(async () => {
      try {
        this.throwIfDisposed();
        return await call();
      } finally {
        if (--this.pending === 0 && this.disposed) this.release();
      }
    });
    this.last = result.then(
      () => undefined,
      () => undefined,
    );
    return result;
  }

  dispose(): void {
    if (this.disposed) return;
    this.disposed = true;
    if (this.pending === 0) this.release();
  }
}
