// A large `subspace` problem has its free inputs as coordinates, and the predictor gives the rest.

import type { Checkpoint } from '../../backend/backend.js';
import { asRow, type Dense, type Host, rowOf } from '../../backend/host.js';
import type { SubspacePredictor } from '../../data/predictors/subspace.js';
import { regressorRows } from '../../problem/channels.js';
import type { Program } from '../../problem/program.js';
import { LARGEST_KEPT_BASIS } from '../../tuning.js';
import { SampleMap, samplesOf } from '../newton/samples.js';
import { type Coordinates, productsWith, writeColumns } from './coordinates.js';

export async function subspaceCoordinates(
  host: Host,
  predictor: SubspacePredictor,
  { scaling, fixedRows }: Program,
  checkpoint: Checkpoint,
  mostKept = LARGEST_KEPT_BASIS,
): Promise<Coordinates> {
  const { rows, columns, width, depth, recorded } = scaling;
  const [regressors, fixed] = [regressorRows(scaling), new Set(fixedRows)];
  const ownRows = regressors.filter((row) => !fixed.has(row));
  const [map, samples] = [new SampleMap(scaling), new Float64Array(depth * (recorded + 1))];
  const single = asRow(host.vector(rows));
  const derive = (w: Float64Array): Float64Array => {
    samplesOf(scaling, w, samples);
    return map.toTrajectory(samples);
  };
  /** From the regressors alone to the whole trajectory. They stay exactly as they are. */
  const complete = (trajectories: Dense): void => {
    const given = Array.from({ length: trajectories.rows }, (_, i) =>
      Float64Array.from(regressors, (row) => trajectories.data[i * trajectories.stride + row]),
    );
    predictor.respond(trajectories);
    for (const [i, values] of given.entries()) {
      const w = rowOf(trajectories, i);
      for (let j = 0; j < values.length; j++) w[regressors[j]] = values[j];
      w.set(derive(w));
    }
  };
  const respond = (trajectory: Float64Array, z?: Dense): Float64Array => {
    single.data.set(trajectory);
    predictor.respond(single, z);
    return derive(single.data);
  };
  const coordinates: Coordinates = {
    size: ownRows.length,
    ownRows,
    origin({ terms }): Float64Array {
      single.data.fill(0);
      for (const row of fixedRows) single.data[row] = terms.limit(row, 1);
      complete(single);
      return single.data.slice();
    },
    apply(v, w): void {
      for (let i = 0; i < v.rows; i++) {
        const [from, to] = [rowOf(v, i), rowOf(w, i).fill(0)];
        for (let j = 0; j < ownRows.length; j++) to[ownRows[j]] = from[j];
      }
      complete(w);
    },
    applyTranspose(w, v): void {
      const scratch = host.scope();
      const onOutputs = scratch.matrix(w.rows, rows);
      for (let i = 0; i < w.rows; i++) {
        const [onRecorded, direct] = [rowOf(onOutputs, i), rowOf(v, i)];
        map.pullBack(rowOf(w, i), samples);
        for (let k = 0; k < depth; k++)
          onRecorded.set(samples.subarray(k * (recorded + 1), k * (recorded + 1) + recorded), k * width);
        for (let j = 0; j < ownRows.length; j++) direct[j] = onRecorded[ownRows[j]];
        for (const row of regressors) onRecorded[row] = 0;
      }
      predictor.respondTranspose(onOutputs);
      for (let i = 0; i < w.rows; i++) {
        for (let j = 0; j < ownRows.length; j++) v.data[i * v.stride + j] += onOutputs.data[i * rows + ownRows[j]];
      }
      scratch.dispose();
    },
    image: (trajectory) => respond(trajectory),
    z(_, trajectory): Float64Array {
      const scratch = host.scope();
      const z = scratch.matrix(1, columns);
      respond(trajectory, z);
      const copy = z.data.slice();
      scratch.dispose();
      return copy;
    },
  };
  if (rows * ownRows.length > mostKept) return coordinates;
  const basis = host.matrix(rows, ownRows.length);
  await writeColumns(host, coordinates, basis, checkpoint);
  return { ...coordinates, ...productsWith(host, basis) };
}
