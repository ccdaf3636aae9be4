// What each route is made of. routes.ts puts the routes in order, once, for single solves and for a controller's law.

import type { Checkpoint } from '../backend/backend.js';
import { LimitError } from '../errors.js';
import type { Program } from '../problem/program.js';
import type { Solver } from '../solver/solver.js';
import type { Options } from '../types.js';
import { isDeviceFailure } from './backends.js';
import type { Law, LawBuilder, LawParts } from './laws.js';
import { lawOnCompression, lawOnRecursion, lawOnSubspace, lawWithL2 } from './laws.js';
import type { Route } from './routes.js';
import { namesMethod } from './routes.js';
import type { Supplies } from './solvers.js';
import { condensedSolver, hankelSolver, recursionSolver, subspaceSolver } from './solvers.js';

export type SolverBuilder = (
  supplies: Supplies,
  route: Route,
  program: Program,
  checkpoint: Checkpoint,
  hasFallback: boolean,
) => Promise<Solver>;

export const METHODS: Record<Route['name'], { solver: SolverBuilder; laws: readonly LawBuilder[] }> = {
  condensed: { solver: condensedSolver, laws: [lawWithL2, lawOnCompression] },
  hankel: { solver: hankelSolver, laws: [lawWithL2] },
  recursion: { solver: recursionSolver, laws: [lawOnRecursion] },
  subspace: { solver: subspaceSolver, laws: [lawOnSubspace] },
  nonlinear: { solver: async (...given) => (await import('./nonlinear.js')).nonlinearSolver(...given), laws: [] },
};

/** A controller works without a law, so a lack of memory or a failed device is no error. */
export function endsLaw(error: unknown): boolean {
  return error instanceof LimitError || isDeviceFailure(error);
}

/** The first law of these routes that proves accurate. */
export async function findLaw(
  parts: LawParts,
  routes: readonly Route[],
  options: Options,
  checkpoint: Checkpoint,
): Promise<Law | undefined> {
  // A method that was asked for by name solves every step.
  if (namesMethod(options) && routes[0].name !== 'condensed') return undefined;
  const tried = new Set<LawBuilder>();
  for (const route of routes) {
    for (const build of METHODS[route.name].laws.filter((each) => !tried.has(each))) {
      const scope = parts.supplies.recording.host.scope();
      tried.add(build);
      try {
        const law = await build(parts, route, scope, checkpoint);
        if (law) return law;
      } catch (error) {
        if (!endsLaw(error)) throw error;
      }
      scope.dispose();
    }
  }
  return undefined;
}
