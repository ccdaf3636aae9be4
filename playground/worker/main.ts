import { benchmark, describePlatform } from './benchmark.js';
import { exportArchive } from './export.js';
import { stop } from './job.js';
import { checkLog, openLog, reportPlan, solveLog, suggestProblem, traceColumns } from './log.js';
import { stepLoop } from './loop.js';

const tasks = {
  benchmark,
  checkLog,
  describePlatform,
  exportArchive,
  openLog,
  reportPlan,
  solveLog,
  stepLoop,
  stop,
  suggestProblem,
  traceColumns,
};

export type Tasks = typeof tasks;
export type Request = { id: number; task: keyof Tasks; args: unknown[] };
export type Reply = { id: number; value: unknown } | { id: number; error: string } | { progress: string };

self.onmessage = async ({ data: { id, task, args } }: MessageEvent<Request>): Promise<void> => {
  try {
    self.postMessage({ id, value: await Reflect.apply(tasks[task], undefined, args) } satisfies Reply);
  } catch (error) {
    self.postMessage({ id, error: error instanceof Error ? error.message : `${error}` } satisfies Reply);
  }
};
