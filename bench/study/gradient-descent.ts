// The paper's Algorithm 1, with steepest descent and exact line search in place of L-BFGS.
import type { PAPER_SETTINGS } from './methods.js';
import { measureMisfit, type Observer, type Tracking } from './tracking.js';

type Settings = Omit<typeof PAPER_SETTINGS, 'history' | 'whiten'> & { rounds: number };

export function gradientDescent(tracking: Tracking, settings: Settings, observe: Observer): Float64Array {
  const { host, hankel, rows, columns, states } = tracking;
  const [z, gradient, curvature] = [0, 1, 2].map(() => host.vector(columns));
  const [force, multipliers] = [host.vector(rows), host.vector(states)];

  function minimise(penalty: number): void {
    const gap = measureMisfit(tracking, z, force);
    for (let i = 0; i < states; i++) force[i] += penalty * gap[i] - multipliers[i];
    hankel.applyTranspose(force, gradient);
    for (let iteration = 0; iteration < settings.innerIterations; iteration++) {
      const size = host.dot(gradient, gradient);
      if (size <= settings.gradientTolerance ** 2 * columns) return;
      hankel.apply(gradient, force);
      for (let i = 0; i < states; i++) force[i] += penalty * force[i];
      hankel.applyTranspose(force, curvature);
      const step = size / host.dot(gradient, curvature);
      host.addScaled(z, -step, gradient);
      host.addScaled(gradient, -step, curvature);
      observe(z);
    }
  }

  for (let round = 0; round < settings.rounds; round++) {
    const penalty = settings.penalty + round * settings.penaltyIncrement;
    minimise(penalty);
    const gap = measureMisfit(tracking, z, force);
    if (Math.hypot(...gap) <= settings.feasibilityTolerance * Math.sqrt(states)) break;
    for (let i = 0; i < states; i++) multipliers[i] -= penalty * gap[i];
  }
  return z;
}
