// One case by `solve`, or by `step` in a closed loop on the true plant.
import { createController, solve } from '../../../src/index.js';
import { previousInputOf } from '../../support/formulation.js';
import { simulate } from '../../support/plants.js';
import { type Case, fromUser, toUser } from './generate.js';
import { EASE, judge, type Verdict } from './judge.js';
import { plantController } from './oracle.js';

const codesOf = (warnings = []) => [...new Set<string>(warnings.map(({ code }) => code))];
const lastInput = (initial, { units }: Case) => fromUser(previousInputOf({ initial }, units.u.scale.length), units.u);

/** The plant's plan for the problem as it is drawn, in the user's units. */
export function expectedPlan(drawn: Case) {
  const { plant, task, state, problem, units } = drawn;
  const { u, y } = plantController(plant, task)(state, lastInput(problem.initial, drawn), EASE.least);
  return { u: u.map((row) => toUser(row, units.u)), [problem.past ? 'y' : 'x']: y.map((row) => toUser(row, units.y)) };
}

export async function bySolve(drawn: Case, options): Promise<Verdict> {
  const { problem, plant, task, state, units, rounding } = drawn;
  const result = await solve(problem, options);
  const u = result.u.map((row) => fromUser(row, units.u));
  const y = (result.y ?? result.x).map((row) => fromUser(row, units.y));
  const answer = {
    status: result.status,
    codes: codesOf(result.warnings),
    u,
    y,
    response: simulate(plant, state, u).y,
  };
  const planner = plantController(plant, task);
  const optimum = (ease: number) => planner(state, lastInput(problem.initial, drawn), ease);
  if (!optimum(EASE.least)) throw new Error('The oracle finds no plan for a problem that was drawn to have one.');
  const { outcome, detail } = judge(answer, optimum, rounding);
  return { outcome, detail: `${detail} (${result.info.route})` };
}

/** Each step's verdict, with the initial condition that it had. The loop ends at the first that is not `solved`. */
export async function byLoop(drawn: Case, steps: number, { timeLimit, ...options }) {
  const { plant, task, units, measure, rounding } = drawn;
  let [{ initial, ...problem }, state] = [drawn.problem, drawn.state];
  const planner = plantController(plant, task);
  const verdicts: (Verdict & { initial: object; input: number[] })[] = [];
  const controller = await createController(problem, options);
  try {
    // The first step pushes the window's last row in, and the repeated row out.
    const before = (rows: number[][]) => [rows[0], ...rows.slice(0, -1)];
    if (problem.past) controller.reset({ u: before(initial.u), y: before(initial.y) });
    while (verdicts.length < steps) {
      const sample = problem.past ? { u: initial.u.at(-1), y: initial.y.at(-1) } : initial;
      const { status, input, warnings = [] } = await controller.step(sample, { timeLimit });
      const answer = { status, codes: codesOf([...controller.warnings, ...warnings]), u: [fromUser(input, units.u)] };
      const optimum = (ease: number) => planner(state, lastInput(initial, drawn), ease);
      verdicts.push({ ...judge(answer, optimum, rounding), initial, input });
      if (status !== 'solved') break;
      const { x, y } = simulate(plant, state, [answer.u[0], answer.u[0]]);
      const [now, next] = measure(y);
      state = x[1];
      initial = problem.past
        ? { u: [...initial.u.slice(1), input], y: [...initial.y.slice(1), now] }
        : { x: next, previousU: input };
    }
    return verdicts;
  } finally {
    controller.dispose();
  }
}
