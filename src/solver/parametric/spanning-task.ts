import type { Host } from '../../backend/host.js';
import type { Compression } from '../../data/compression.js';
import { withScratch } from '../../linalg/dense.js';
import type { Program } from '../../problem/program.js';
import { RowTerms } from '../../problem/row-terms.js';
import type { Task } from '../../problem/task.js';
import { Random } from '../../random.js';
import { weighRows } from './responder.js';

/** A task whose plan is a random combination of the basis. If that lies in a subspace, then almost surely all do. */
export function spanningTask(
  host: Host,
  { stages, fixedRows, scaling }: Program,
  { basis }: Compression,
): Promise<Task> {
  return withScratch(host, (scratch) => {
    const random = new Random(1);
    const coordinates = scratch.vector(basis.columns);
    for (let j = 0; j < basis.columns; j++) coordinates[j] = random.signed();
    const [trajectory, force] = [0, 1].map(() => scratch.matrix(1, scaling.rows));
    scratch.multiplyVector(trajectory.data, basis, coordinates);
    weighRows(scratch, stages, trajectory, force);
    const terms = new RowTerms(scaling.rows);
    for (const row of fixedRows) terms.narrow(row, trajectory.data[row], trajectory.data[row]);
    return { linear: force.data.slice(), terms, boundedChannels: [], unit: 1 };
  });
}
