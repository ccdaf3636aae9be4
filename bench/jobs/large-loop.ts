// A large physical plant in closed loop, and then some of its steps again by the general solvers.
import { createController, type Initial, type Options, type Status, solve } from 'webdeepc';
import { familyProblem, type Recipe } from '../../test/support/families.js';
import { multiplyVector } from '../../test/support/linear-algebra.js';
import { seededRandom, simulate } from '../../test/support/plants.js';
import { BASELINE, factoryFor } from '../support/loop.js';
import { median, quantile, relativeError } from '../support/statistics.js';

export interface LargeLoop {
  recipe: Recipe;
  rows: number;
  setupSeconds: number;
  statuses: Partial<Record<Status, number>>;
  medianSeconds: number;
  longestSeconds: number;
  /** The median of the infeasible steps. */
  infeasibleSeconds?: number;
  /** Of the steps that BASELINE takes too. */
  earlySeconds: number;
  baselineSeconds?: number;
  /** A single solve of the last step that was solved, set-up included. */
  singleSeconds: number;
  /** Between that solve's first input and the step's, over the norm of its planned inputs. */
  difference: number;
}

interface Visit {
  initial: Initial;
  status: Status;
  input: number[];
  seconds: number;
}

const OPTIONS: Options = { backend: 'cpu' };
const EARLY_STEPS = 10;

async function timed<T>(work: () => Promise<T>): Promise<[value: T, seconds: number]> {
  const started = performance.now();
  return [await work(), (performance.now() - started) / 1000];
}

function rootMeanSquare(rows: number[][], c: number, centre: number): number {
  return Math.sqrt(rows.reduce((sum, row) => sum + (row[c] - centre) ** 2, 0) / rows.length);
}

export default async function largeLoop({ recipe, steps }: { recipe: Recipe; steps: number }): Promise<LargeLoop> {
  const { problem: drawn, plant, state, offsets, rows } = familyProblem(recipe);
  const problem = drawn as unknown as Parameters<typeof solve>[0];
  const recorded = drawn.data[0][recipe.outputs ? 'y' : 'x'];
  const noise = offsets.y.map((centre, c) => (recipe.noise ?? 0) * rootMeanSquare(recorded, c, centre));
  const random = seededRandom(3);
  const measure = (x: number[]): number[] =>
    multiplyVector(plant.C, x).map((y, c) => y + offsets.y[c] + noise[c] * random.normal());
  const [controller, setupSeconds] = await timed(() => createController(problem, { ...OPTIONS, eager: true }));
  const visits: Visit[] = [];
  let [x, initial, u] = [state, problem.initial, (await controller.solve(problem.initial)).u[0]];
  while (visits.length < steps) {
    const { next } = simulate(plant, x, [u.map((value, c) => value - offsets.u[c])]);
    const y = measure(recipe.outputs ? x : next);
    const slide = (window: unknown, newest: number[]): number[][] => [...(window as number[][]).slice(1), newest];
    initial = 'u' in initial ? { u: slide(initial.u, u), y: slide(initial.y, y) } : { x: y, previousU: u };
    const [{ status, input }, seconds] = await timed(() => controller.step(recipe.outputs ? { u, y } : { x: y }));
    visits.push({ initial, status, input, seconds });
    [x, u] = [next, input];
  }
  controller.dispose();

  const baseline: number[] = [];
  if (BASELINE) {
    const old = await (await factoryFor('baseline'))(problem, { ...OPTIONS, timeLimit: 1 });
    await old.solve(problem.initial, { timeLimit: 3 });
    for (const visit of visits.slice(0, EARLY_STEPS)) baseline.push((await timed(() => old.solve(visit.initial)))[1]);
    old.dispose();
  }
  const last = visits.filter(({ status }) => status === 'solved').at(-1) ?? visits[0];
  const [single, singleSeconds] = await timed(() => solve({ ...problem, initial: last.initial }, OPTIONS));
  const seconds = visits.map((visit) => visit.seconds);
  const infeasible = seconds.filter((_, k) => visits[k].status === 'infeasible');
  const statuses: LargeLoop['statuses'] = {};
  for (const { status } of visits) statuses[status] = (statuses[status] ?? 0) + 1;
  return {
    recipe,
    rows,
    setupSeconds,
    statuses,
    medianSeconds: median(seconds),
    longestSeconds: quantile(seconds, 1),
    ...(infeasible.length > 0 && { infeasibleSeconds: median(infeasible) }),
    earlySeconds: median(seconds.slice(0, EARLY_STEPS)),
    ...(BASELINE && { baselineSeconds: median(baseline) }),
    singleSeconds,
    difference: relativeError([last.input, ...single.u.slice(1)].flat(), single.u.flat()),
  };
}
