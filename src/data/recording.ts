import type { Checkpoint } from '../backend/backend.js';
import type { ExactHankel, Host } from '../backend/host.js';
import type { BlockLayout } from '../backend/spectra.js';
import { withScratch } from '../linalg/dense.js';
import type { BalancedData } from '../problem/balance.js';
import type { Scaling } from '../problem/scaling.js';
import { EXACT_SAMPLES } from '../tuning.js';
import { fitAutoregression } from './autoregression.js';
import { type Compression, compress } from './compression.js';
import { type CovarianceModel, exactGramModel } from './covariance-model.js';
import { measureExcitation } from './excitation.js';
import { rankThreshold } from './rank.js';
import { fitRecursion, type Recursion } from './recursion.js';
import { inputSignals, recordedSignals, signalsWithConstant, trajectorySignals } from './signals.js';

type Derived<T> = (checkpoint: Checkpoint) => Promise<T>;

/** Builds a value when it is first asked for, in a scope that is freed if the work is cut short. */
export function lazily<T>(host: Host, build: (scope: Host, checkpoint: Checkpoint) => Promise<T>): Derived<T> {
  let built: { value: T } | undefined;
  return async (checkpoint) => {
    if (built) return built.value;
    const scope = host.scope();
    try {
      built = { value: await build(scope, checkpoint) };
      return built.value;
    } catch (error) {
      scope.dispose();
      throw error;
    }
  };
}

/** Everything that is derived from a record. It never changes: other data is another recording, with its own solvers. */
export interface Recording<Memory extends Host = Host> {
  /** Its memory, which also holds the solvers that are built on it. */
  readonly host: Memory;
  readonly data: BalancedData;
  readonly scaling: Scaling;
  readonly layout: BlockLayout;
  readonly hankel: Derived<ExactHankel>;
  /** Absent where the outputs are noisy: more than rounding away from any recursion. */
  readonly exactRecursion: Derived<Recursion | undefined>;
  /** Whether the inputs are persistently exciting of the depth of H. */
  readonly isExciting: Derived<boolean>;
  readonly autoregression: Derived<CovarianceModel>;
  readonly gram: Derived<CovarianceModel>;
  readonly compression: Derived<Compression>;
}

/** `data` must not change while the recording lives. */
export function openRecording<Memory extends Host>(
  host: Memory,
  data: BalancedData,
  scaling: Scaling,
  layout: BlockLayout,
  order: number,
): Recording<Memory> {
  const hankel = lazily(host, (scope, checkpoint) =>
    scope.hankel(trajectorySignals(scope, data, scaling), layout, checkpoint),
  );
  return {
    host,
    data,
    scaling,
    layout,
    hankel,
    exactRecursion: lazily(host, async (scope, checkpoint) => {
      const threshold = rankThreshold(scaling);
      const signals = recordedSignals(scope, data, scaling);
      const fit = await fitRecursion(scope, signals, scaling, { share: EXACT_SAMPLES, threshold }, checkpoint);
      if (fit.noise <= threshold) return fit;
      scope.dispose();
      return undefined;
    }),
    isExciting: lazily(host, (scope, checkpoint) =>
      withScratch(scope, async (scratch) => {
        const inputs = inputSignals(scratch, data, scaling);
        return (await measureExcitation(scratch, inputs, scaling.depth, checkpoint)).fullRank;
      }),
    ),
    autoregression: lazily(host, (scope, checkpoint) =>
      fitAutoregression(scope, signalsWithConstant(scope, data, scaling), scaling, order, checkpoint),
    ),
    gram: lazily(host, async (scope, checkpoint) =>
      exactGramModel(scope, await hankel(checkpoint), scaling, checkpoint),
    ),
    compression: lazily(host, async (scope, checkpoint) =>
      compress(scope, await hankel(checkpoint), trajectorySignals(scope, data, scaling), scaling, checkpoint),
    ),
  };
}
