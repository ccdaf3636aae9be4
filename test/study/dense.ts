// The study's problem as dense matrices, formed entry by entry.
import { onTestFinished } from 'vitest';
import { poseTracking } from '../../bench/study/tracking.js';
import { openHost } from '../../src/backend/cpu/index.js';
import { drawPaperProblem } from '../../src/plants/paper.js';
import { dot, multiply, multiplyVector, norm, table } from '../support/linear-algebra.js';

export async function hostForTest() {
  const host = await openHost({ threads: 1 });
  onTestFinished(() => host.dispose());
  return host;
}

export const flip = (a: number[][]) => table(a[0].length, a.length, (i, j) => a[j][i]);

export async function smallProblem(sizes) {
  const { states, inputs, horizon } = sizes;
  const drawn = await drawPaperProblem(sizes);
  const { x, u } = drawn.problem.data;
  const width = states + inputs;
  const H = table(horizon * width, x.shape[0] - horizon + 1, (row, column) => {
    const [sample, channel] = [column + Math.floor(row / width), row % width];
    return channel < states ? x.data[sample * states + channel] : u.data[sample * inputs + channel - states];
  });
  const target = H.map((_, row) => drawn.setpoint[row % width]);
  const misfit = (z) => multiplyVector(H, z).map((value, row) => value - target[row]);
  const gradient = (z) => multiplyVector(flip(H), misfit(z));
  const gap = (z) => drawn.problem.initial.x.map((value, row) => dot(H[row], z) - value);
  const host = await hostForTest();
  return { drawn, host, tracking: await poseTracking(host, drawn), H, S: multiply(flip(H), H), gap, gradient };
}

/** In falling order, by one-sided Jacobi rotations. */
export function singularValues(matrix: number[][]) {
  const rows = matrix.map((row) => [...row]);
  for (let sweep = 0; sweep < 30; sweep++) {
    for (let i = 0; i < rows.length; i++) {
      for (let j = 0; j < i; j++) {
        const [a, b] = [rows[i], rows[j]];
        if (dot(a, b) === 0) continue;
        const angle = Math.atan((2 * dot(a, b)) / (dot(a, a) - dot(b, b))) / 2;
        rows[i] = a.map((value, k) => Math.cos(angle) * value + Math.sin(angle) * b[k]);
        rows[j] = a.map((value, k) => Math.cos(angle) * b[k] - Math.sin(angle) * value);
      }
    }
  }
  return rows.map((row) => norm(row)).sort((a, b) => b - a);
}
