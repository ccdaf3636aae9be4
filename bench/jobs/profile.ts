import { join } from 'node:path';
import { solve } from 'webdeepc';
import { loadProblem } from 'webdeepc/io';
import { profile, type Shares } from '../support/profile.js';

export default async function profileFolder(folder: string): Promise<Shares> {
  const problem = await loadProblem(join(folder, 'problem.json'));
  return profile(() => solve(problem, { backend: 'cpu', method: 'dual' }));
}
