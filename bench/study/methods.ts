import type { Options } from '../../src/index.js';

/** The settings of the paper's timing study: ten penalties from 10 to 10,000. */
export const PAPER_SETTINGS = {
  penalty: 10,
  penaltyIncrement: 1110,
  history: 1000,
  innerIterations: 1000,
  gradientTolerance: 1e-5,
  feasibilityTolerance: 1e-7,
  whiten: false,
};

/** The library's solvers, held to the CPU so that the study means the same on every machine. */
export const SOLVERS = {
  paper: { backend: 'cpu', paper: PAPER_SETTINGS },
  primal: { backend: 'cpu', method: 'primal' },
  default: { backend: 'cpu' },
} satisfies Record<string, Options>;

export type Solver = keyof typeof SOLVERS;
export type Method = Solver | 'gradientDescent' | 'minres';

export const METHOD_NAMES: Record<Method, string> = {
  paper: "L-BFGS, paper's settings",
  gradientDescent: 'gradient descent',
  minres: 'MINRES',
  primal: 'primal',
  default: 'dual (default)',
};
