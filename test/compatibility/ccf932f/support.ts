import { expect } from 'vitest';
import * as first from '../support.js';

const { NUMBER, near } = first;

export const FOLDER = 'ccf932f/';
export const storedPath = (name: string) => first.storedPath(FOLDER + name);
export const storedText = (name: string) => first.storedText(FOLDER + name);
export const storedJson = (name: string) => JSON.parse(storedText(name));

export const INFO = {
  ...first.INFO,
  route: expect.stringMatching(/^(condensed|hankel|recursion|subspace)$/),
  answeredBy: first.INFO.backend,
  deviceIterations: NUMBER,
  factorisations: NUMBER,
};

/** What a later release must give again for a stored result. It may warn of more, and choose another `past`. */
export function promisedBy({ info, warnings: _warnings, names: _names, ...plan }) {
  return { ...near(plan), warnings: expect.any(Array), info: info.past ? { ...INFO, past: NUMBER } : INFO };
}
