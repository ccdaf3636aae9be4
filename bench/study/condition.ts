import type { CpuHost } from '../../src/backend/cpu/index.js';
import { type Dense, type Host, mirrorLower } from '../../src/backend/host.js';
import { cloneMatrix } from '../../src/linalg/dense.js';
import { Lanczos } from '../../src/linalg/lanczos.js';
import { drawPaperProblem, type PaperSizes } from '../../src/plants/paper.js';
import { Random } from '../../src/random.js';
import { collectPairs, inverseHessian } from './bfgs-preconditioner.js';
import { hankelOnRowSpace } from './row-space.js';
import { measureMisfit, poseTracking } from './tracking.js';

export interface ConditionPoint extends PaperSizes {
  /** Of BFGS, that built B. */
  iterations: number;
  plain: number;
  preconditioned: number;
}

/** Times the root of n. */
const GRADIENT_TOLERANCE = 1e-6;
/** Lanczos ends when this many steps raise its estimate by less than `SETTLED` of it. */
const STRIDE = 10;
const SETTLED = 1e-4;

/** Of the product of symmetric matrices. */
function largestSingularValue(host: Host, factors: readonly Dense[]): number {
  const work = host.vector(factors[0].rows);
  const lanczos = new Lanczos(host, work.length, (input, output) => {
    output.set(input);
    for (const factor of [...factors.toReversed(), ...factors]) {
      work.set(output);
      host.multiplyVector(output, factor, work);
    }
  });
  for (let steps = 1, last = 0; lanczos.step(); steps++) {
    if (steps % STRIDE > 0) continue;
    const estimate = lanczos.largest();
    if (!(estimate > (1 + SETTLED) * last)) break;
    last = estimate;
  }
  return Math.sqrt(lanczos.largest());
}

function invert(host: Host, matrix: Dense): Dense {
  const [factor, inverse] = [cloneMatrix(host, matrix), host.matrix(matrix.rows, matrix.rows)];
  if (!host.cholesky(factor)) throw new Error('The condition number is beyond float64.');
  host.invertLower(factor);
  host.multiply(inverse, factor, factor, { transposeA: true, symmetric: true });
  mirrorLower(host, inverse);
  return inverse;
}

/** B comes from at most `iterations` steps of BFGS on the cost alone, from a random z. */
export async function measureCondition(
  host: CpuHost,
  request: PaperSizes & { iterations: number },
): Promise<ConditionPoint> {
  const tracking = await poseTracking(host, await drawPaperProblem(request));
  const image = hankelOnRowSpace(tracking);
  const S = host.matrix(image.columns, image.columns);
  host.multiply(S, image, image, { transposeA: true, symmetric: true });
  mirrorLower(host, S);

  const random = new Random(request.seed + 1);
  const [z, misfit, gradient] = [tracking.columns, tracking.rows, S.rows].map((size) => host.vector(size));
  z.set(z.map(() => random.signed()));
  measureMisfit(tracking, z, misfit);
  host.multiplyVector(gradient, image, misfit, { transpose: true });
  const floor = GRADIENT_TOLERANCE * Math.sqrt(request.states);
  const pairs = await collectPairs(host, S, gradient, { iterations: request.iterations, floor });
  const B = inverseHessian(host, pairs);

  const [inverseS, inverseB] = [invert(host, S), invert(host, B)];
  return {
    ...request,
    iterations: pairs.s.rows,
    plain: largestSingularValue(host, [S]) * largestSingularValue(host, [inverseS]),
    preconditioned: largestSingularValue(host, [B, S]) * largestSingularValue(host, [inverseS, inverseB]),
  };
}
