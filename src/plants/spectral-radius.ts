// Power iteration on A, A², A⁴ and so on: each squaring doubles the gap below the dominant eigenvalue or pair.
import type { Dense, Host } from '../backend/host.js';
import { cloneMatrix } from '../linalg/dense.js';

const POWER_STEPS = 40;
/** After this many, the norm of the power alone gives the radius to rounding. */
const MOST_SQUARINGS = 52;
const TOLERANCE = 1e-11;

/** Returns the norm it had. */
function normalise(host: Host, vector: Float64Array): number {
  const norm = Math.sqrt(host.dot(vector, vector));
  if (norm > 0) host.setScaled(vector, 1 / norm, vector);
  return norm;
}

/** Takes the part along the unit vector `direction` out of `vector`, and returns its size. */
function deflate(host: Host, vector: Float64Array, direction: Float64Array): number {
  const along = host.dot(vector, direction);
  host.addScaled(vector, -along, direction);
  return along;
}

/** Two Arnoldi steps from the unit vector `first`. Nothing unless they span an invariant subspace. */
function dominantModulus(host: Host, matrix: Dense, [first, second, third]: Float64Array[]): number | undefined {
  host.multiplyVector(second, matrix, first);
  const a = deflate(host, second, first) + deflate(host, second, first);
  const c = normalise(host, second);
  if (c <= TOLERANCE * Math.abs(a)) return Math.abs(a);
  host.multiplyVector(third, matrix, second);
  const [b, d] = [deflate(host, third, first), deflate(host, third, second)];
  const discriminant = ((a - d) / 2) ** 2 + b * c;
  const modulus = discriminant < 0 ? Math.sqrt(a * d - b * c) : Math.abs(a + d) / 2 + Math.sqrt(discriminant);
  return normalise(host, third) <= TOLERANCE * modulus ? modulus : undefined;
}

export function spectralRadius(host: Host, matrix: Dense): number {
  const size = matrix.rows;
  let [power, spare] = [cloneMatrix(host, matrix), host.matrix(size, size)];
  const vectors = [0, 1, 2].map(() => host.vector(size));
  for (let i = 0; i < size; i++) vectors[0][i] = Math.cos(i * i);
  let logScale = 0;
  for (let exponent = 1; exponent < 2 ** MOST_SQUARINGS; exponent *= 2) {
    const norm = normalise(host, power.data);
    if (norm === 0) return 0;
    logScale += Math.log(norm) / exponent;
    for (let step = 0; step < POWER_STEPS; step++) {
      host.multiplyVector(vectors[1], power, vectors[0]);
      normalise(host, vectors[1]);
      vectors[0].set(vectors[1]);
    }
    const modulus = dominantModulus(host, power, vectors);
    if (modulus !== undefined) return Math.exp(logScale + Math.log(modulus) / exponent);
    host.multiply(spare, power, power);
    [power, spare] = [spare, power];
  }
  return Math.exp(logScale);
}
