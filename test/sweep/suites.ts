// What the sweep can run: small problems against a dense solver, or large ones of the five families against NumPy.
import { createHash } from 'node:crypto';
import { appendFileSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { allowedError, answerFamily, writeFamily } from '../../bench/support/family-files.js';
import { withFolder } from '../../bench/support/problems.js';
import { denseSolve } from '../support/dense-solve.js';
import { describeRecipe, familyProblem } from '../support/families.js';
import { channelFloors } from '../support/plan-error.js';
import * as formulations from './formulations/generate.js';
import { solveFormulation } from './formulations/oracle.js';
import { generateProblem, kindOf } from './generate.js';
import type { Expected } from './judge.js';
import { drawRecipe, FAMILY_NAMES, familyOf } from './recipes.js';
import { KINDS } from './scene.js';

export interface Suite {
  kinds: readonly string[];
  /** Flags that the command line may replace. */
  defaults: Record<string, string>;
  kindOf(seed: number): string;
  describe(seed: number): string;
  draw(seed: number): Promise<{ problem; expected: Expected }>;
}

/** Everything that the dense solver's answers depend on. */
const SOURCES = [
  ...['scene', 'task', 'generate'].map((name) => `test/sweep/${name}.ts`),
  ...['linear-algebra', 'formulation', 'row-space', 'active-set', 'dense-solve', 'plan-error', 'plants', 'riccati'].map(
    (name) => `test/support/${name}.ts`,
  ),
];

const FORMULATION_SOURCES = ['generate', 'oracle', 'quadratic', 'trajectories'].map(
  (name) => `test/sweep/formulations/${name}.ts`,
);

export const smallSuite = () => denseSuite({ KINDS, kindOf, generateProblem }, denseSolve, SOURCES);
export const formulationSuite = () => denseSuite(formulations, solveFormulation, [...SOURCES, ...FORMULATION_SOURCES]);

function denseSuite({ KINDS, kindOf, generateProblem }, oracle: (problem) => Expected, sources: string[]): Suite {
  const hash = createHash('sha256');
  for (const file of sources) hash.update(readFileSync(file));
  const file = `.cache/sweep/${hash.digest('hex').slice(0, 16)}.jsonl`;
  mkdirSync('.cache/sweep', { recursive: true });
  const lines = existsSync(file) ? readFileSync(file, 'utf8').split('\n').slice(0, -1) : [];
  const answers = new Map<number, Expected>(lines.map((line) => JSON.parse(line)));
  return {
    kinds: KINDS,
    defaults: { count: '2000', 'time-limit': '20' },
    kindOf,
    describe: kindOf,
    async draw(seed) {
      const problem = generateProblem(seed);
      const expected = answers.get(seed) ?? oracle(problem);
      if (!answers.has(seed)) appendFileSync(file, `${JSON.stringify([seed, expected])}\n`);
      return { problem, expected };
    },
  };
}

export function familySuite(): Suite {
  return {
    kinds: FAMILY_NAMES,
    defaults: { count: '200', 'time-limit': '60', preconditioner: 'autoregressive' },
    kindOf: familyOf,
    describe: (seed) => describeRecipe(drawRecipe(seed)),
    async draw(seed) {
      const drawn = familyProblem(drawRecipe(seed));
      const { problem } = drawn;
      const answer = await withFolder((folder) => {
        writeFamily(folder, drawn);
        return answerFamily(folder);
      });
      // Every problem is feasible, whether or not the oracle finds its plan.
      const known = { status: 'solved' as const, statusCertain: true, wellPosed: !!answer, costCertain: !!answer };
      if (!answer) return { problem, expected: known };
      const roundedTo = drawn.rounded ? allowedError(answer) : undefined;
      return { problem, expected: { ...known, ...answer, floors: channelFloors(problem, answer), roundedTo } };
    },
  };
}
