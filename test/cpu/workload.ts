import { createHash } from 'node:crypto';
import { type CpuHost, createCpuBackend } from '../../src/backend/cpu/index.js';
import { layOutBlocks } from '../../src/backend/spectra.js';

export async function startWorkers(host: CpuHost) {
  const { pool } = host.engine;
  pool.expect(1e12);
  while (pool.readyWorkers < pool.threads - 1) await new Promise((resolve) => setTimeout(resolve, 5));
}

/** A digest of the results of every kernel that threads share, at sizes where they do. */
export async function digestOfWorkload(parent: CpuHost) {
  const host = parent.scope();
  const hash = createHash('sha256');
  const record = (values: Float64Array) => {
    if (!values.every(Number.isFinite) || !values.some(Boolean)) throw new Error('A result is empty or not finite.');
    hash.update(new Uint8Array(values.slice().buffer));
  };
  let count = 0;
  const fill = (values: Float64Array) => {
    for (let i = 0; i < values.length; i++) values[i] = Math.sin(++count * count);
    return values;
  };

  const size = 403;
  const [a, gram, pivoted] = [host.matrix(2 * size, size), host.matrix(size, size), host.matrix(size, size)];
  fill(a.data);
  host.multiply(gram, a, a, { transposeA: true, symmetric: true });
  pivoted.data.set(gram.data);
  host.pivotedCholesky(pivoted, 0);
  host.cholesky(gram);
  host.solveRows(gram, a, true);
  host.invertLower(gram);
  const [x, y] = [fill(host.vector(size)), host.vector(size)];
  host.multiplyVector(y, pivoted, x, { transpose: true });
  host.multiplyVector(x, pivoted, y);
  host.reflectRows(a, y, 0.5);
  for (const values of [a.data, gram.data, pivoted.data, x, y]) record(values);

  const channels = 61;
  const read = (_: number, __: number, samples: number, out: Float64Array) => fill(out.subarray(0, samples * channels));
  const signals = { channels, lengths: [6000], read };
  const layout = layOutBlocks(signals, 50);
  const { spectra } = await host.hankel(signals, layout, () => undefined);
  const backend = createCpuBackend(host, 'float32');
  const hankel = await backend.hankel(spectra, () => undefined);
  const [solution, gradient, direction, curvature] = [0, 1, 2, 3].map(() => backend.vector(50 * channels, 'iterate'));
  const [z, limits, status] = [layout.columns, 3, 4].map((length) => backend.vector(length, 'other'));
  const state = { solution, gradient, preconditioned: gradient, direction, curvature, limits, status, history: 30 };
  const { reset, chooseDirection, searchLine, advance } = backend.lbfgs(state);
  const values = fill(new Float64Array(gradient.length));
  backend.write(gradient, values);
  backend.write(limits, Float64Array.of(0, 0, 100));
  await backend.run([reset]);
  const product = [hankel.applyTranspose(direction, z), hankel.apply(z, curvature)];
  await backend.run([chooseDirection, ...product, searchLine, advance], 40);
  await backend.read([solution], [values]);
  record(values);
  host.dispose();
  return hash.digest('hex');
}
