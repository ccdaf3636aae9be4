import { Limit, Report, Stop } from '../../src/backend/backend.js';
import { type CpuHost, createCpuBackend } from '../../src/backend/cpu/index.js';
import { type Dense, type Host, mirrorLower, rowOf, submatrix } from '../../src/backend/host.js';
import { identity } from '../../src/linalg/dense.js';

/** A row for each iteration, scaled so that s'y = 1, which leaves the BFGS update as it is. */
export interface Pairs {
  s: Dense;
  y: Dense;
}

/** Runs the library's L-BFGS kernels on a quadratic, forgetting nothing, until the gradient's norm is within `floor`. */
export async function collectPairs(
  host: CpuHost,
  hessian: Dense,
  firstGradient: Float64Array,
  { iterations, floor }: { iterations: number; floor: number },
): Promise<Pairs> {
  const size = hessian.rows;
  const backend = createCpuBackend(host, 'float64');
  const [solution, gradient, direction, curvature] = ['x', 'g', 'p', 'Sp'].map((name) => backend.vector(size, name));
  const [limits, status] = [backend.vector(Limit.length, 'limits'), backend.vector(Report.length, 'status')];
  const matrix = backend.vector(size * size, 'S');
  const state = { solution, gradient, preconditioned: gradient, direction, curvature, limits, status };
  const { reset, chooseDirection, searchLine, advance } = backend.lbfgs({ ...state, history: iterations });
  const product = backend.matrixProduct({ matrix, rows: size, columns: size, input: direction, output: curvature });
  const [stopping, report] = [new Float64Array(Limit.length), new Float64Array(Report.length)];
  stopping[Limit.floorSquared] = floor ** 2;
  stopping[Limit.iterations] = iterations;
  backend.write(limits, stopping);
  backend.write(matrix, hessian.data);
  backend.write(gradient, firstGradient);

  const [s, y] = [host.matrix(iterations, size), host.matrix(iterations, size)];
  await backend.run([reset]);
  for (let count = 0; ; count++) {
    await backend.run([chooseDirection, product, searchLine, advance]);
    await backend.read([status], [report]);
    if (report[Report.stop] !== Stop.running) {
      backend.dispose();
      return { s: submatrix(s, 0, 0, count, size), y: submatrix(y, 0, 0, count, size) };
    }
    const pair = [rowOf(s, count), rowOf(y, count)];
    await backend.read([direction, curvature], pair);
    const scale = 1 / Math.sqrt(host.dot(pair[0], pair[1]));
    for (const vector of pair) host.setScaled(vector, scale, vector);
  }
}

/**
 * The inverse Hessian B that the two-loop recursion applies, in the compact form of Byrd, Nocedal and Schnabel (1994):
 * γWW' + ZZ', with R the upper triangle of sy', Z = s'R'⁻¹, W = I - Zy, and γ = s'y / y'y of the newest pair.
 */
export function inverseHessian(host: Host, { s, y }: Pairs): Dense {
  const { rows: count, columns: size } = s;
  const B = host.matrix(size, size);
  const scratch = host.scope();
  const [transposedR, Z, W] = [scratch.matrix(count, count), scratch.matrix(size, count), identity(scratch, size)];
  host.multiply(transposedR, y, s, { transposeB: true, symmetric: true });
  host.transpose(Z, s);
  host.solveRows(transposedR, Z, true);
  host.multiply(W, Z, y, { scale: -1, accumulate: true });
  const newest = rowOf(y, count - 1);
  host.multiply(B, W, W, { transposeB: true, symmetric: true, scale: 1 / host.dot(newest, newest) });
  host.multiply(B, Z, Z, { transposeB: true, symmetric: true, accumulate: true });
  mirrorLower(host, B);
  scratch.dispose();
  return B;
}
