import { solve } from 'webdeepc';
import { loadProblem } from 'webdeepc/io';

console.log(JSON.stringify(await solve(await loadProblem('problem.json'))));
