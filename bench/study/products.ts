import type { Host } from '../../src/backend/host.js';
import { largestMagnitude } from '../../src/linalg/dense.js';
import type { PaperSizes } from '../../src/plants/paper.js';
import { leastSamples } from '../../src/problem/check-data.js';
import { Random } from '../../src/random.js';
import { directProducts, fftProducts, type Products } from './hankel.js';

export type Dimension = 'states' | 'inputs' | 'horizon';

export interface ProductPoint extends PaperSizes {
  growing: Dimension;
  /** For Sz = H'(Hz). */
  seconds: { direct: number; blocks: number; whole: number };
}

const BATCHES = 5;
const BATCH_MILLISECONDS = 20;
const AGREEMENT = 1e-10;

/** The best of several batches, as other work on the machine can only add time. */
function secondsFor(work: () => void): number {
  let least = Infinity;
  for (let batch = 0; batch < BATCHES; batch++) {
    const started = performance.now();
    let [count, elapsed] = [0, 0];
    for (; elapsed < BATCH_MILLISECONDS; count++) {
      work();
      elapsed = performance.now() - started;
    }
    least = Math.min(least, elapsed / count / 1000);
  }
  return least;
}

/** The cost does not depend on the values, so the record is noise. */
export async function measureProduct(host: Host, request: PaperSizes & { growing: Dimension }): Promise<ProductPoint> {
  const { states, inputs, horizon, seed } = request;
  const random = new Random(seed);
  const record = host.matrix(leastSamples(inputs, horizon + states, 1), states + inputs);
  const [z, output] = [0, 1].map(() => host.vector(record.rows - horizon + 1));
  const trajectory = host.vector(horizon * record.columns);
  for (const values of [record.data, z]) for (let i = 0; i < values.length; i++) values[i] = random.signed();

  let expected: Float64Array | undefined;
  const time = (products: Products): number => {
    const seconds = secondsFor(() => {
      products.apply(z, trajectory);
      products.applyTranspose(trajectory, output);
    });
    expected ??= output.slice();
    const difference = largestMagnitude(expected.map((value, i) => value - output[i]));
    if (!(difference <= AGREEMENT * largestMagnitude(expected))) throw new Error('The products disagree.');
    return seconds;
  };
  const direct = time(directProducts(host, record, horizon));
  const blocks = time(await fftProducts(host, record, horizon, 'blocks'));
  const whole = time(await fftProducts(host, record, horizon, 'whole'));
  return { ...request, seconds: { direct, blocks, whole } };
}
