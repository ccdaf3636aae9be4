import type { Dense, Host } from '../../backend/host.js';
import type { Scaling } from '../../problem/scaling.js';
import type { StepModel } from '../step-model.js';
import { Expansion } from './expansion.js';
import type { KernelModel } from './model.js';

/** The nonlinear predictor in the user's units. It reads the model's memory, so it ends with its recording. */
export class KernelStepModel implements StepModel {
  readonly order: number;
  readonly slopes: Float64Array;
  private readonly scaling: Scaling;
  private readonly expansion: Expansion;
  private readonly window: Float64Array;
  /** The part of `slopes` that is over the window. The newest inputs after it have none. */
  private readonly windowSlopes: Dense;

  constructor(host: Host, model: KernelModel, scaling: Scaling) {
    const [rows, columns] = [model.linear.rows, model.order * scaling.recorded];
    const stride = columns + scaling.first.y;
    this.order = model.order;
    this.slopes = new Float64Array(rows * stride);
    this.scaling = scaling;
    [this.expansion] = Expansion.several(host, model, 1);
    this.window = new Float64Array(columns);
    this.windowSlopes = { data: this.slopes, rows, columns, stride };
  }

  predict(samples: Float64Array, start: number, outputs: Float64Array): void {
    const { window, expansion, slopes, windowSlopes } = this;
    const { recorded, first, offset, scale } = this.scaling;
    for (let e = 0; e < window.length; e++)
      window[e] = (samples[start + e] - offset[e % recorded]) / scale[e % recorded];
    expansion.moveTo(window, 0);
    expansion.writeSlopes(windowSlopes);
    for (let c = 0; c < windowSlopes.rows; c++) {
      outputs[c] = offset[first.y + c] + scale[first.y + c] * expansion.outputs[c];
      for (let e = 0; e < window.length; e++)
        slopes[c * windowSlopes.stride + e] *= scale[first.y + c] / scale[e % recorded];
    }
  }
}
