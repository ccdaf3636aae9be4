// Writes a problem of the five families into a folder, with the oracle's plan as its optimum.
import { join } from 'node:path';
import { describeRecipe, familyProblem, type Recipe } from '../../test/support/families.js';
import { allowedError, answerFamily, writeFamily } from '../support/family-files.js';
import { writeNpy } from '../support/npy.js';

export default async function drawFamily({ folder, recipe }: { folder: string; recipe: Recipe }) {
  const drawn = familyProblem(recipe);
  writeFamily(folder, drawn);
  const answer = await answerFamily(folder);
  if (!answer) throw new Error(`The oracle failed its own check on ${describeRecipe(recipe)}.`);
  const plan = (answer.x ?? answer.y ?? []).map((outputs, step) => [...outputs, ...answer.u[step]]);
  writeNpy(join(folder, 'optimum.npy'), Float64Array.from(plan.flat()), plan.length, plan[0].length);
  return { rows: drawn.rows, allowed: allowedError(answer) };
}
