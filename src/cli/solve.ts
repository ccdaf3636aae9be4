import { loadWithInputs } from './load.js';
import { present, requireOutputs, runSolver, type SolveFlags } from './planning.js';

export async function solveCommand(path: string, flags: SolveFlags): Promise<void> {
  const { problem, inputs } = await loadWithInputs(path);
  requireOutputs(flags, inputs);
  await present(await runSolver(problem, flags), flags);
}
