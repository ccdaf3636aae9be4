import type { Checkpoint, Offload } from '../backend/backend.js';
import type { Dense, ExactHankel, Host } from '../backend/host.js';
import { type BlockLayout, layOutBlocks, type Signals } from '../backend/spectra.js';
import { withScratch } from '../linalg/dense.js';
import type { BalancedData } from '../problem/balance.js';
import { initialStages, type Shape } from '../problem/channels.js';
import type { CheckedProblem, Formulation } from '../problem/checked.js';
import { rankThreshold } from '../problem/precision.js';
import { chooseScaling, type Scaling, weighsColumns } from '../problem/scaling.js';
import { WEAKEST_DIRECTION } from '../tuning.js';
import type { Accuracy } from './accuracy.js';
import { isRounded, measureAccuracy } from './accuracy.js';
import { fitAutoregression, type ModelShape, shapeForExactData } from './autoregression.js';
import { type Compression, compress } from './compression.js';
import { type CovarianceModel, exactGramModel } from './covariance-model.js';
import { measureExcitation, RANK_ONLY } from './excitation.js';
import { loadResponses } from './loads.js';
import { recursiveBasis, reshapeCompression } from './predictors/dense.js';
import { addConstants, fitIntegratedModel } from './predictors/free-constants.js';
import { differenced, integrateRecursion } from './predictors/increments.js';
import { fitSubspace, type SubspacePredictor } from './predictors/subspace.js';
import { fitRecursion, type Recursion } from './recursion.js';
import { inputSignals, leadingSignals, recordedSignals, trajectorySignals } from './signals.js';
import { findWindowRange, type WindowRange } from './window-range.js';

export type Derived<T> = (checkpoint: Checkpoint) => Promise<T>;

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

/** A device's sums are less precise than the host's, so a model fitted with them is kept apart. */
type Model = (checkpoint: Checkpoint, offload?: Offload) => Promise<CovarianceModel>;

function modelOf(host: Host, build: (scope: Host, ...rest: Parameters<Model>) => Promise<CovarianceModel>): Model {
  const models = new Map<Offload | undefined, Derived<CovarianceModel>>();
  return (checkpoint, offload) => {
    const model = models.get(offload) ?? lazily(host, (scope, present) => build(scope, present, offload));
    models.set(offload, model);
    return model(checkpoint);
  };
}

/** The trajectories of data that obeys a recursion. They contain the range of H. */
export interface ExactModel {
  readonly recursion: Recursion;
  readonly range: WindowRange;
  /** Whether rounding shows in its predictions: that of the saved digits, or float64's where the steps magnify it. */
  readonly rounded: boolean;
}

export function modelShapeOf(shape: Shape): ModelShape {
  const { width, depth, recorded, first, channels } = shape;
  const derived = channels.flatMap(({ role }, c) => (role === 'derived' ? [c] : []));
  return { width, depth, recorded, inputs: first.y, derived, leastOrder: initialStages(shape) };
}

/** Everything that is derived from a record. It never changes: other data is another recording, with its own solvers. */
export interface Recording<Memory extends Host = Host> {
  /** Its memory, which also holds the solvers that are built on it. */
  readonly host: Memory;
  readonly data: BalancedData;
  readonly scaling: Scaling;
  readonly layout: BlockLayout;
  readonly formulation: Formulation;
  readonly hankel: Derived<ExactHankel>;
  /** The one-step fit, which is the `recursive` predictor, and its errors over a horizon. */
  readonly recursion: Derived<Recursion>;
  readonly accuracy: Derived<Accuracy>;
  /** Absent where the outputs are noisy: more than rounding away from any recursion. */
  readonly exact: Derived<ExactModel | undefined>;
  /** For `offsetFree`: the record of the increments. */
  readonly increments: Derived<Recording>;
  /** Whether the inputs are persistently exciting over the windows that the predictor uses. */
  readonly isExciting: Derived<boolean>;
  /** Two models of HH', with the free constants' columns if there are any. */
  readonly autoregression: Model;
  readonly gram: Model;
  /** The recursion's coefficients. */
  readonly oneStep: Derived<Dense>;
  /** Its responses to a unit load on each output. */
  readonly loads: Derived<Dense>;
  readonly subspace: Derived<SubspacePredictor>;
  /** The formulation's trajectories. */
  readonly compression: Derived<Compression>;
}

/** `data` must not change while the recording lives. */
export function openRecording<Memory extends Host>(
  host: Memory,
  data: BalancedData,
  scaling: Scaling,
  layout: BlockLayout,
  formulation: Formulation,
): Recording<Memory> {
  const { predictor, offsetFree, projection } = formulation;
  const everyChannel = (scope: Host, withOne = false): Signals =>
    leadingSignals(scope, data, scaling, scaling.width, { withOne });
  const hankel = lazily(host, (scope, checkpoint) =>
    scope.hankel(trajectorySignals(scope, data, scaling), layout, checkpoint),
  );
  const increments = lazily(host, async (scope): Promise<Recording> => {
    const parts = differenced(data, scaling);
    return openRecording(scope, parts.data, parts.scaling, parts.layout, {
      ...formulation,
      offsetFree: false,
      past: parts.scaling.past,
    });
  });
  const recursion = lazily(
    host,
    async (scope, checkpoint): Promise<Recursion> =>
      offsetFree
        ? integrateRecursion(scope, await (await increments(checkpoint)).recursion(checkpoint), scaling)
        : fitRecursion(scope, recordedSignals(scope, data, scaling), scaling, formulation, checkpoint),
  );
  const oneStep: Derived<Dense> = async (checkpoint) => (await recursion(checkpoint)).coefficients;
  const accuracy = lazily(host, async (scope, checkpoint) =>
    measureAccuracy(scope, data, scaling, await recursion(checkpoint)),
  );
  const exact = lazily(host, async (scope, checkpoint): Promise<ExactModel | undefined> => {
    // A single state has no successor to predict.
    const fit = scaling.depth > 1 && (await recursion(checkpoint));
    if (!fit || fit.exactness === 'none') return undefined;
    const range = await findWindowRange(scope, fit, scaling, rankThreshold(scaling.precision), checkpoint);
    return { recursion: fit, range, rounded: isRounded(fit, await accuracy(checkpoint)) };
  });
  return {
    host,
    data,
    scaling,
    layout,
    formulation,
    hankel,
    recursion,
    accuracy,
    oneStep,
    loads: lazily(host, async (scope, checkpoint) => loadResponses(scope, await oneStep(checkpoint), scaling)),
    exact,
    increments,
    isExciting: lazily(host, (scope, checkpoint) =>
      withScratch(scope, async (scratch) => {
        const inputs = inputSignals(scratch, data, scaling);
        const depth = predictor === 'recursive' ? initialStages(scaling) + 1 : scaling.depth;
        return (await measureExcitation(scratch, inputs, depth, checkpoint, RANK_ONLY)).fullRank;
      }),
    ),
    autoregression: modelOf(host, async (scope, checkpoint, offload) => {
      let shape = modelShapeOf(scaling);
      if (offsetFree) return fitIntegratedModel(scope, everyChannel(scope), scaling, shape, checkpoint);
      if (!weighsColumns(formulation) && (await exact(checkpoint)))
        shape = await shapeForExactData(
          scope,
          inputSignals(scope, data, scaling, { withOne: true }),
          shape,
          checkpoint,
        );
      return fitAutoregression(scope, everyChannel(scope, true), shape, checkpoint, offload);
    }),
    gram: modelOf(host, async (scope, checkpoint, offload) => {
      const model = await exactGramModel(scope, everyChannel(scope), scaling.depth, checkpoint, offload);
      if (offsetFree) addConstants(scope, model.innovation, scaling);
      return model;
    }),
    subspace: lazily(host, async (scope, checkpoint) =>
      fitSubspace(scope, everyChannel(scope), await hankel(checkpoint), scaling, offsetFree, checkpoint),
    ),
    compression: lazily(host, async (scope, checkpoint) => {
      if (predictor === 'recursive') return recursiveBasis(scope, await oneStep(checkpoint), scaling);
      const isExact = !weighsColumns(formulation) && (await exact(checkpoint)) !== undefined;
      // A least-squares fit of noisy data uses every direction, and the rounding is then just part of the noise.
      const threshold = isExact || predictor === 'hankel' ? rankThreshold(scaling.precision) : WEAKEST_DIRECTION;
      const signals = trajectorySignals(scope, data, scaling);
      const plain = await compress(scope, await hankel(checkpoint), signals, scaling, threshold, checkpoint);
      const isPlain = predictor === 'hankel' && !offsetFree && projection === 0 && !isExact;
      return isPlain ? plain : reshapeCompression(scope, plain, scaling, formulation, isExact, checkpoint);
    }),
  };
}

/** A recording outside a session, with the problem's own scaling and the usual blocks. */
export function recordingFor(host: Host, data: BalancedData, problem: CheckedProblem): Recording {
  const scaling = chooseScaling(problem, data);
  const lengths = data.experiments.map(({ u }) => u.rows);
  const layout = layOutBlocks({ channels: scaling.width, lengths }, scaling.depth);
  return openRecording(host, data, scaling, layout, problem);
}
