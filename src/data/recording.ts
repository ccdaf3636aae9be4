import type { Checkpoint } from '../backend/backend.js';
import type { CpuHost } from '../backend/cpu/index.js';
import type { ExactHankel, Host } from '../backend/host.js';
import type { CheckedData } from '../problem/checked.js';
import { type Scaling, scaledInputs, scaledSignals, withConstant } from '../problem/scaling.js';
import { autoregressiveOrder, type Route, type Workload } from '../runtime/routes.js';
import { NOISY_WITHOUT_L2, NOT_EXCITING } from '../runtime/warnings.js';
import type { Warning } from '../types.js';
import { fitAutoregression, outputsAreNoisy } from './autoregression.js';
import { type Compression, compress } from './compression.js';
import { type CovarianceModel, exactGramModel } from './covariance-model.js';
import { diagnose } from './diagnosis.js';
import { measureExcitation } from './excitation.js';

/** Input rows up to which their excitation costs too little to wait for a sign of trouble. */
const FEW_INPUT_ROWS = 600;

/** Runs `build` in a scope that is freed if it is cut short. */
export async function keepIfBuilt<T>(host: Host, build: (scope: Host) => Promise<T>): Promise<T> {
  const scope = host.scope();
  try {
    return await build(scope);
  } catch (error) {
    scope.dispose();
    throw error;
  }
}

/** The recorded data in the forms that the solvers use. It keeps nothing of the caller's arrays. */
export class Recording {
  readonly host: CpuHost;
  readonly scaling: Scaling;
  readonly hankel: ExactHankel;
  readonly warnings: Warning[] = [];
  private excitationKnown = false;
  private autoregression: CovarianceModel | undefined;
  private gram: CovarianceModel | undefined;
  private compressed: Compression | undefined;

  private constructor(host: CpuHost, scaling: Scaling, hankel: ExactHankel) {
    this.host = host;
    this.scaling = scaling;
    this.hankel = hankel;
  }

  static async load(
    host: CpuHost,
    workload: Workload,
    data: CheckedData,
    scaling: Scaling,
    first: Route,
    checkpoint: Checkpoint,
  ): Promise<Recording> {
    const { problem, layout, use } = workload;
    // The fit comes first, so that the spectra reuse the memory it frees.
    const model =
      first.preconditioner === 'gram'
        ? undefined
        : await fitAutoregression(
            host,
            scaledSignals(host, data, withConstant(scaling), 1),
            scaling,
            autoregressiveOrder(workload),
            checkpoint,
          );
    const signals = scaledSignals(host, data, scaling, 1 / Math.sqrt(scaling.columns));
    const recording = new Recording(host, scaling, await host.hankel(signals, layout, checkpoint));
    let noisy: boolean;
    if (!model) {
      const diagnosis = await diagnose(host, await recording.compression(checkpoint), scaling, checkpoint);
      recording.noteExcitation(diagnosis.exciting);
      noisy = diagnosis.noisy;
    } else {
      recording.autoregression = model;
      noisy = problem.l2 === 0 && (await outputsAreNoisy(host, model, scaling));
      // An exact dual solve reveals poor excitation by itself; `l2` and the primal method hide it.
      const reveals = use === 'once' && problem.l2 === 0 && first.method === 'dual';
      if (!reveals || scaling.inputs * scaling.depth <= FEW_INPUT_ROWS) await recording.examineInputs(data, checkpoint);
    }
    if (noisy && problem.l2 === 0) recording.warnings.push(NOISY_WITHOUT_L2);
    return recording;
  }

  async examineInputs(data: CheckedData, checkpoint: Checkpoint): Promise<void> {
    if (this.excitationKnown) return;
    const { fullRank } = await measureExcitation(
      this.host,
      scaledInputs(this.host, data, this.scaling),
      this.scaling.depth,
      checkpoint,
    );
    this.noteExcitation(fullRank);
  }

  async compression(checkpoint: Checkpoint): Promise<Compression> {
    this.compressed ??= await keepIfBuilt(this.host, (scope) => compress(scope, this.hankel, this.scaling, checkpoint));
    return this.compressed;
  }

  async model({ preconditioner }: Route, checkpoint: Checkpoint): Promise<CovarianceModel> {
    if (preconditioner === 'autoregressive' && this.autoregression) return this.autoregression;
    this.gram ??= await keepIfBuilt(this.host, (scope) => exactGramModel(scope, this.hankel, this.scaling, checkpoint));
    return this.gram;
  }

  private noteExcitation(exciting: boolean): void {
    this.excitationKnown = true;
    if (!exciting) this.warnings.push(NOT_EXCITING);
  }
}
