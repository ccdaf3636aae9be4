// Writes a loop's problem and its samples to files, for another program to replay. Returns the inputs.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type LoopSizes, type LoopStep, openLoop } from '../support/loop.js';

export default async function recordLoop({
  folder,
  sizes,
  steps,
}: {
  folder: string;
  sizes: LoopSizes;
  steps: number;
}): Promise<number[]> {
  const loop = await openLoop(sizes, { backend: 'cpu' }, 'solve');
  const trace: LoopStep[] = [];
  while (trace.length < steps) trace.push(await loop.step());
  loop.controller.dispose();
  const lines = trace.map(({ given: { initial, reference } }) => ({
    u: initial.u.at(-1),
    y: initial.y.at(-1),
    reference,
  }));
  writeFileSync(join(folder, 'problem.json'), JSON.stringify({ ...loop.problem, initial: trace[0].given.initial }));
  writeFileSync(join(folder, 'steps.json'), JSON.stringify(lines));
  return trace.flatMap(({ input }) => input);
}
