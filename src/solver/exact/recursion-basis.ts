import type { Checkpoint } from '../../backend/backend.js';
import { type Dense, type Host, rowOf } from '../../backend/host.js';
import type { Compression } from '../../data/compression.js';
import type { ExactModel } from '../../data/recording.js';
import { unusedRegressors } from '../../data/recursion.js';
import { withScratch } from '../../linalg/dense.js';
import { initialStages, rowsWhere } from '../../problem/channels.js';
import type { Program } from '../../problem/program.js';
import { WEAKEST_DIRECTION } from '../../tuning.js';
import { RecursionSystem } from '../newton/recursion-system.js';
import { SampleMap } from '../newton/samples.js';

/** The trajectories of an exact recursion as a dense basis. `windows` restricts the first window to its columns. */
export function recursionBasis(
  host: Host,
  program: Program,
  { recursion }: ExactModel,
  windows: Dense | undefined,
  checkpoint: Checkpoint,
): Promise<Compression> {
  const { scaling } = program;
  const order = initialStages(scaling);
  const size = order * (scaling.recorded + 1);
  const drivers = rowsWhere(
    scaling,
    ({ role }, stage) => stage >= order && (role === 'input' || role === 'disturbance'),
  );
  const unused = unusedRegressors(scaling);
  const used = Array.from({ length: size }, (_, i) => i).filter((i) => !unused.includes(i));
  const first = windows?.columns ?? used.length;
  const basis = host.matrix(scaling.rows, first + drivers.length);
  return withScratch(host, async (scratch) => {
    const system = new RecursionSystem(scratch, program, recursion.coefficients);
    const map = new SampleMap(scaling);
    for (let j = 0; j < basis.columns; j++) {
      const samples = new Float64Array(scaling.depth * (scaling.recorded + 1));
      if (j < first && windows) for (let i = 0; i < size; i++) samples[i] = rowOf(windows, i)[j];
      else if (j < first) samples[used[j]] = 1;
      const given = map.toTrajectory(samples);
      if (j >= first) given[drivers[j - first]] = 1;
      const { trajectory } = system.adopt(given);
      for (let row = 0; row < basis.rows; row++) basis.data[row * basis.stride + j] = trajectory[row];
      await checkpoint();
    }
    return {
      basis,
      threshold: WEAKEST_DIRECTION,
      leftover: Number.EPSILON * host.largest(basis.data),
      columnWeights: () => undefined,
    };
  });
}
