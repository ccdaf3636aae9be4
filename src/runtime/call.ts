import { DEFAULT_MAX_ITERATIONS, DEFAULT_TOLERANCE, Monitor, type Residuals } from '../solver/monitor.js';
import type { Progress, StepOptions } from '../types.js';
import { createCheckpoint } from './pace.js';

/** One public call: its clock, its limits and its progress reports. */
export class Call {
  readonly monitor: Monitor;
  readonly includePrediction: boolean;
  readonly started = performance.now();
  private setupEnded: number | undefined;
  private residuals: Residuals | undefined;
  private readonly onProgress: StepOptions['onProgress'];

  constructor(options: StepOptions, isDisposed?: () => boolean) {
    const {
      signal,
      timeLimit = Infinity,
      tolerance = DEFAULT_TOLERANCE,
      maxIterations = DEFAULT_MAX_ITERATIONS,
    } = options;
    this.onProgress = options.onProgress;
    this.includePrediction = options.includePrediction ?? false;
    this.monitor = new Monitor({
      tolerance,
      maxIterations,
      includeZ: options.includeZ ?? false,
      checkpoint: createCheckpoint({
        signal,
        deadline: this.started + 1000 * timeLimit,
        isDisposed,
        onTurn: () => this.report(),
      }),
      onCheck: (residuals) => {
        this.residuals = residuals;
        this.report();
      },
    });
  }

  endSetup(): void {
    this.setupEnded = performance.now();
  }

  seconds(): { setupSeconds: number; solveSeconds: number } {
    const now = performance.now();
    const divide = this.setupEnded ?? now;
    return { setupSeconds: (divide - this.started) / 1000, solveSeconds: (now - divide) / 1000 };
  }

  report(): void {
    if (!this.onProgress) return;
    const { iterations, outerIterations } = this.monitor;
    const phase = this.setupEnded === undefined ? 'setup' : 'solve';
    const progress: Progress = {
      phase,
      iterations,
      outerIterations,
      seconds: (performance.now() - this.started) / 1000,
    };
    const { residuals, onProgress } = this;
    onProgress(residuals ? { ...progress, primalResidual: residuals.primal, dualResidual: residuals.dual } : progress);
  }
}
