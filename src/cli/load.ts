import { loadProblem } from '../io/load-problem.js';
import { readLocalFile } from '../io/node-files.js';
import type { Problem } from '../types.js';
import { showProgress, withProgress } from './terminal.js';

/** The problem, and the path of every file it was read from. */
export async function loadWithInputs(path: string): Promise<{ problem: Problem; inputs: string[] }> {
  const inputs: string[] = [];
  const readFile = (file: string): Promise<Uint8Array> => {
    inputs.push(file);
    showProgress(`Reading ${file}`);
    return readLocalFile(file);
  };
  return { problem: await withProgress('', () => loadProblem(path, { readFile })), inputs };
}
