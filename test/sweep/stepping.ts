// A problem as the second step of a controller, so that the sweep judges the law, its warm start and `step`.
import { createController } from '../../src/index.js';
import { previousInputOf, rowsOf } from '../support/formulation.js';

/** The plan, with the input that `step` gave in its first row. */
export async function solveByStep({ initial, ...problem }, options) {
  const controller = await createController(problem, options);
  try {
    const plan = await controller.solve(initial);
    let sample = initial;
    if (initial.u) {
      const signals = Object.entries(initial).map(([key, value]) => [key, rowsOf(value)] as const);
      controller.reset(Object.fromEntries(signals.map(([key, rows]) => [key, [rows[0], ...rows.slice(0, -1)]])));
      sample = Object.fromEntries(signals.map(([key, rows]) => [key, rows.at(-1)]));
    } else sample = { ...initial, previousU: previousInputOf({ initial }, plan.u[0].length) };
    const { status, input } = await controller.step(sample);
    if (status !== plan.status && status !== 'solved') return { ...plan, status };
    if (status !== plan.status) throw new Error(`step says ${status}, and solve ${plan.status}`);
    return status === 'solved' ? { ...plan, u: [input, ...plan.u.slice(1)] } : plan;
  } finally {
    controller.dispose();
  }
}
