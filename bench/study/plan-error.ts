import type { PaperProblem } from '../../src/plants/paper.js';
import { riccatiPlan } from '../../src/plants/riccati.js';

/** The relative distance of a trajectory, [x u] for each step in turn, from the true plant's optimal plan. */
export async function errorAgainstRiccati(drawn: PaperProblem, trajectory: ArrayLike<number>): Promise<number> {
  let [errors, sizes] = [0, 0];
  for (const [index, value] of (await riccatiPlan(drawn)).flat().entries()) {
    errors += (trajectory[index] - value) ** 2;
    sizes += value ** 2;
  }
  return Math.sqrt(errors / sizes);
}
