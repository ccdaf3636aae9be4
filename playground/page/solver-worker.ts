import type { Reply, Request, Tasks } from '../worker/main.js';

interface Pending {
  resolve(value: unknown): void;
  reject(error: Error): void;
}

/** Runs the tasks of worker/main.ts off the page's thread. Each part of the page has its own. */
export class SolverWorker {
  private readonly worker = new Worker(new URL('worker.js', import.meta.url), { type: 'module' });
  private readonly pending = new Map<number, Pending>();
  private nextId = 0;
  private failure: Error | undefined;

  constructor(onProgress?: (text: string) => void) {
    this.worker.onmessage = ({ data }: MessageEvent<Reply>): void => {
      if ('progress' in data) onProgress?.(data.progress);
      else {
        const call = this.pending.get(data.id);
        this.pending.delete(data.id);
        if ('error' in data) call?.reject(new Error(data.error));
        else call?.resolve(data.value);
      }
    };
    this.worker.onerror = ({ message }): void => {
      this.failure = new Error(`The solver's worker failed: ${message ?? 'it did not load'}. Reload the page.`);
      for (const call of this.pending.values()) call.reject(this.failure);
      this.pending.clear();
    };
  }

  call<Task extends keyof Tasks>(
    task: Task,
    ...args: Parameters<Tasks[Task]>
  ): Promise<Awaited<ReturnType<Tasks[Task]>>> {
    if (this.failure) return Promise.reject(this.failure);
    return new Promise((resolve, reject) => {
      const id = this.nextId++;
      this.pending.set(id, { resolve, reject });
      this.worker.postMessage({ id, task, args } satisfies Request);
    });
  }
}
