// Which responses a controller's law is made of, if it has one. docs/loop.md states the rule in words.

import type { Checkpoint } from '../backend/backend.js';
import { availableMemory } from '../backend/cpu/index.js';
import type { Dense, Host } from '../backend/host.js';
import { spectraLength } from '../backend/spectra.js';
import type { Compression } from '../data/compression.js';
import { recursiveBasis } from '../data/predictors/dense.js';
import type { ExactModel } from '../data/recording.js';
import { type RunningGram, startGram } from '../data/running-gram.js';
import { LimitError } from '../errors.js';
import { cloneMatrix } from '../linalg/dense.js';
import type { CheckedProblem } from '../problem/checked.js';
import type { Program } from '../problem/program.js';
import { CondensedSolver } from '../solver/active-set/condensed.js';
import { type Reduction, reduce } from '../solver/active-set/reduction.js';
import { ordinaryWindows } from '../solver/exact/recursion-solver.js';
import { setUpMonitor } from '../solver/monitor.js';
import { leastWeightOnZ } from '../solver/newton/hankel-system.js';
import { spanningTask, subspaceBasis, withinRange } from '../solver/parametric/bases.js';
import { solveByIteration } from '../solver/parametric/block-solve.js';
import { ControlLaw } from '../solver/parametric/control-law.js';
import {
  gramResponder,
  noiseBlocks,
  productByMatrix,
  productByOperator,
  solveByCholesky,
} from '../solver/parametric/gram-responder.js';
import { reductionResponder } from '../solver/parametric/reduction-responder.js';
import { lawRepays, parameterRows } from '../solver/parametric/rows.js';
import type { Solver } from '../solver/solver.js';
import {
  DENSE_ROWS,
  DEVICE_COSTS,
  GREATEST_NOISE,
  LEAST_NOISE,
  SET_UP_WORK,
  STREAMING_COST,
  USUAL_COUNTS,
} from '../tuning.js';
import type { Options } from '../types.js';
import { isDeviceFailure } from './backends.js';
import { countRegressors } from './formulations.js';
import { CONDENSED, chooseRoutes, type Route } from './routes.js';
import type { Session } from './session.js';
import { operatorOf, reductionOf } from './solvers.js';

export interface Law {
  readonly law: ControlLaw;
  /** What `info` reports. */
  readonly route: Route;
  /** Where the law can be revised for more samples. */
  readonly gram?: RunningGram;
  /** An active-set solver on the law's own basis, for hard limits that the law cannot settle. */
  readonly second?: Solver | undefined;
}

type Attempt = (host: Host, checkpoint: Checkpoint) => Promise<Law | undefined>;

/** Whether the cost of z is l2 |z|² and no other, on the data as it stands. */
function hasPlainL2({ predictor, l2, projection, l1, offsetFree }: CheckedProblem): boolean {
  return predictor === 'hankel' && l2 > 0 && projection === 0 && l1 === 0 && !offsetFree;
}

/** The law from a Gram matrix that is kept, so that no later step needs the data. */
export async function lawOfGram(
  host: Host,
  program: Program,
  gram: RunningGram,
  checkpoint: Checkpoint,
): Promise<Law | undefined> {
  const noise = noiseBlocks(host, program);
  const solve = await solveByCholesky(host, cloneMatrix(host, gram.matrix), noise, checkpoint);
  const parts = solve && { noise, solve, product: productByMatrix(gram), work: gram.matrix.rows ** 2 };
  const law = parts && (await ControlLaw.build(host, program, gramResponder(host, program, parts), checkpoint));
  return law && { law, route: CONDENSED, gram };
}

async function lawOfBasis(
  host: Host,
  program: Program,
  compression: Compression,
  route: Route,
  checkpoint: Checkpoint,
  shared?: Reduction,
  loads?: Dense,
): Promise<Law | undefined> {
  const reduction = shared ?? (await reduce(host, compression, program, checkpoint));
  const responder = reductionResponder(host, program, reduction);
  const law = responder && (await ControlLaw.build(host, program, responder, checkpoint, { loads }));
  return (
    law && { law, route, second: shared ? undefined : new CondensedSolver({ host, program, compression, reduction }) }
  );
}

function withL2(session: Session, program: Program, options: Options): Attempt[] {
  const { recording, engines } = session;
  const { data, scaling, layout } = recording;
  const { rows, width } = scaling;
  if (rows <= DENSE_ROWS) {
    if (options.backend === 'webgpu') return [];
    return [
      async (host, checkpoint) =>
        lawOfGram(host, program, await startGram(host, data, scaling, checkpoint), checkpoint),
    ];
  }
  const [route] = engines.routes;
  const speed = engines.device ? DEVICE_COSTS.speed : 1;
  const iterating = (2 * USUAL_COUNTS.iterations * STREAMING_COST * spectraLength(layout)) / speed;
  const factorising = layout.columns * rows * width + rows ** 3 / 6;
  const direct: Attempt = async (host, checkpoint) => {
    const noise = noiseBlocks(host, program);
    const solve = await solveByCholesky(
      host,
      (await startGram(host, data, scaling, checkpoint)).matrix,
      noise,
      checkpoint,
    );
    const parts = solve && {
      noise,
      solve,
      product: productByOperator(await recording.hankel(checkpoint)),
      work: rows ** 2,
    };
    const law = parts && (await ControlLaw.build(host, program, gramResponder(host, program, parts), checkpoint));
    return law && { law, route: CONDENSED };
  };
  const iterative: Attempt = async (host, checkpoint) => {
    const operator = await operatorOf(engines.supplies, route, checkpoint);
    const { precision } = operator.backend;
    if (program.l2 < leastWeightOnZ(program, precision)) return undefined;
    const noise = noiseBlocks(host, program, { least: LEAST_NOISE[precision], most: GREATEST_NOISE });
    const solve = await solveByIteration(host, operator, noise, checkpoint);
    const parts = { noise, solve, product: productByOperator(await recording.hankel(checkpoint)), work: iterating };
    const law = await ControlLaw.build(host, program, gramResponder(host, program, parts), checkpoint);
    return law && { law, route };
  };
  const isDirect =
    options.backend !== 'webgpu' &&
    factorising < (parameterRows(program).length + scaling.first.d) * iterating &&
    16 * rows ** 2 < availableMemory();
  if (isDirect) return lawRepays(program, 4 * rows ** 2) ? [direct] : [];
  return lawRepays(program, iterating) ? [iterative] : [];
}

/** Whether a basis with so many columns can be reduced within set-up's share of work. */
function reducible({ scaling }: Program, columns: number): boolean {
  return scaling.rows * columns ** 2 <= SET_UP_WORK;
}

/** The recursion's trajectories are those of the data if one that is drawn at random is. */
function onRecursion(session: Session, program: Program, exact: ExactModel): Attempt {
  const { engines } = session;
  const { fixedRows, scaling } = program;
  // Saved digits put a window a little outside the data's range, and the general route then takes it as it is.
  const takenAsGiven = exact.rounded && exact.range.basis !== undefined && fixedRows.includes(scaling.first.y);
  return async (host, checkpoint) => {
    const route = engines.routes.find((each) => each.onRecursion);
    if (!route) return undefined;
    const whole = recursiveBasis(host, exact.recursion.coefficients, scaling);
    const restricted = withinRange(host, whole, exact.range, scaling);
    const solver = await engines.solver(route, program, checkpoint);
    const { status } = await solver.solve(await spanningTask(host, program, restricted), setUpMonitor(checkpoint));
    if (status !== 'solved') return undefined;
    const found = await lawOfBasis(host, program, takenAsGiven ? whole : restricted, route, checkpoint);
    if (takenAsGiven) found?.law.restrict(ordinaryWindows(host, program, exact));
    return found;
  };
}

/** On the dense trajectories of the formulation itself. */
function onOwnBasis({ recording, engines }: Session, program: Program): Attempt {
  const [route] = engines.routes;
  return async (host, checkpoint) => {
    const { scaling, formulation } = recording;
    if (route.name === 'subspace') {
      const basis = await subspaceBasis(host, await recording.subspace(checkpoint), program, checkpoint);
      return basis && lawOfBasis(host, program, basis, route, checkpoint);
    }
    const isRecursive = formulation.predictor === 'recursive';
    if (route.name !== 'condensed' && !isRecursive && !reducible(program, scaling.rows)) return undefined;
    const shared = route.name === 'condensed' ? await reductionOf(recording, program, checkpoint) : undefined;
    return lawOfBasis(
      host,
      program,
      await recording.compression(checkpoint),
      isRecursive ? route : CONDENSED,
      checkpoint,
      shared,
      formulation.integralGain ? await recording.loads(checkpoint) : undefined,
    );
  };
}

async function attemptsFor(session: Session, options: Options, checkpoint: Checkpoint): Promise<Attempt[]> {
  const { recording, engines, workload } = session;
  const { problem } = workload;
  const program = session.program('plan');
  const { method = 'auto', preconditioner = 'auto', precision = 'auto', transform, backend } = options;
  const [first] = engines.routes;
  // A method that was asked for by name solves every step.
  const isNamed = method !== 'auto' || preconditioner !== 'auto' || precision !== 'auto' || transform || options.paper;
  if ((isNamed && first.name !== 'condensed') || session.isDrowned || problem.l1 > 0) return [];
  const attempts = hasPlainL2(problem) ? withL2(session, program, options) : [];
  const regressors = countRegressors(workload.shape);
  const isAffordable = reducible(program, regressors) && lawRepays(program, 4 * program.scaling.rows * regressors);
  if (backend === 'webgpu' || !isAffordable) return attempts;
  const exact =
    engines.routes.some((route) => route.onRecursion) &&
    problem.predictor !== 'recursive' &&
    (await recording.exact(checkpoint));
  if (exact) {
    // A single solve takes its plan from the recursion in these cases, and a controller's must be the same.
    const exactness = exact.rounded ? 'rounded' : 'exact';
    const [single] = chooseRoutes({ ...workload, use: 'once' }, options, {
      onDevice: false,
      exactness,
      wellRegularised: true,
    });
    if (single.name !== 'condensed') attempts.push(onRecursion(session, program, exact));
  }
  return exact && first.name !== 'condensed' ? attempts : [...attempts, onOwnBasis(session, program)];
}

/** The first law that proves accurate. A controller works without one, so a lack of memory or a failed device is no error. */
export async function findLaw(session: Session, options: Options, checkpoint: Checkpoint): Promise<Law | undefined> {
  for (const attempt of await attemptsFor(session, options, checkpoint)) {
    const scope = session.recording.host.scope();
    try {
      const law = await attempt(scope, checkpoint);
      if (law) return law;
    } catch (error) {
      if (!endsLaw(error)) throw error;
    }
    scope.dispose();
  }
  return undefined;
}

export function endsLaw(error: unknown): boolean {
  return error instanceof LimitError || isDeviceFailure(error);
}
