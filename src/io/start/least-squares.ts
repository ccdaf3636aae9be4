import { dotProduct } from '../../linalg/dense.js';

/** A regressor that the earlier ones explain but for this share of its square adds nothing. */
const DEPENDENT = 1e-12;

/** What least squares on a constant and a few regressors leaves of each target, by modified Gram-Schmidt. */
export function residualsOf(targets: readonly Float64Array[], regressors: readonly Float64Array[]): Float64Array[] {
  const basis: Float64Array[] = [];
  const remainder = (vector: Float64Array): Float64Array =>
    basis.reduce((rest, unit) => {
      const share = dotProduct(rest, unit);
      return rest.map((value, at) => value - share * unit[at]);
    }, vector);
  for (const regressor of [targets[0].map(() => 1), ...regressors]) {
    const rest = remainder(regressor.map((value) => value - (basis.length > 0 ? regressor[0] : 0)));
    const square = dotProduct(rest, rest);
    const spread = regressor.reduce((sum, value) => sum + (value - regressor[0]) ** 2, 0);
    if (square > DEPENDENT * spread) basis.push(rest.map((value) => value / Math.sqrt(square)));
  }
  return targets.map(remainder);
}
