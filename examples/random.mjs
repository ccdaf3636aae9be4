/**
 * Seeded noise, so that a run can be repeated.
 * @param {number} seed
 */
export function createRandom(seed) {
  let state = seed;
  /** Between 0 and 1. The upper bits of a 32-bit counter, mixed by multiplication. */
  const uniform = () => {
    state = (state + 0x9e3779b9) | 0;
    const once = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
    return (((twice ^ (twice >>> 16)) >>> 0) + 0.5) / 2 ** 32;
  };
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  return { uniform, normal };
}
