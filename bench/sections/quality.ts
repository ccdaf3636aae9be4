// How well each formulation controls benchmark plants, with nothing tuned by hand.
import { type ControllerProblem, checkExcitation, createController } from 'webdeepc';
import { range } from '../quality/algebra.js';
import { closeLoop, type Log, record, type Setup, setUp } from '../quality/loop.js';
import { MORE_LOADS, SCENARIOS, type Scenario } from '../quality/scenarios.js';
import { trueModelLaw } from '../quality/true-model.js';
import { type Findings, type Settings, table } from '../support/report.js';
import { median } from '../support/statistics.js';

type Choice = (problem: ControllerProblem, setup: Setup) => Promise<Partial<ControllerProblem>>;

const OPTIONS = { backend: 'cpu', threads: 1 } as const;
const PLAIN_PAST = 10;

const isDisturbed = ({ load, gain }: Setup): boolean => Boolean(load || gain);

const CHOICES: Record<string, Choice> = {
  '`recursive`': async (_, setup) => ({ predictor: 'recursive', past: 'auto', offsetFree: isDisturbed(setup) }),
  '`subspace`': async (_, setup) => ({ predictor: 'subspace', past: 'auto', offsetFree: isDisturbed(setup) }),
  '`hankel`, as `check` suggests': async (problem, setup) => {
    const offsetFree = isDisturbed(setup);
    const { prediction } = await checkExcitation({ ...problem, past: PLAIN_PAST, offsetFree }, { threads: 1 });
    if (!prediction?.suggested) throw new Error('check suggested nothing.');
    const { past, l2, slack } = prediction.suggested;
    return { past, offsetFree, regularization: { l2, slack: slack ?? undefined } };
  },
  '`hankel`, plain `l2`': async ({ data, horizon }, { weights: { Q }, samples }) => {
    const outputs = (data as Log).y.flat();
    const power = outputs.reduce((sum, value) => sum + value ** 2, 0) / outputs.length;
    return {
      past: PLAIN_PAST,
      regularization: { l2: 0.1 * (samples - PLAIN_PAST - horizon + 1) * Q * power, slack: 1000 * Q },
    };
  },
};

const withGain =
  (integralGain: number): Choice =>
  async () => ({ predictor: 'recursive', past: 'auto', integralGain });

const INTEGRAL_ACTIONS: Record<string, Choice> = {
  '`offsetFree`': async () => ({ predictor: 'recursive', past: 'auto', offsetFree: true }),
  '`integralGain` 0.03': withGain(0.03),
  '0.1': withGain(0.1),
  '0.3': withGain(0.3),
};

async function costWith(setup: Setup, seed: number, choose: Choice): Promise<number> {
  const { horizon, weights, limit } = setup;
  const problem = { data: record(setup, seed), horizon, weights, bounds: { u: { min: -limit, max: limit } } };
  const controller = await createController({ ...problem, ...(await choose(problem, setup)) }, OPTIONS);
  return closeLoop(setup, seed, async (t, { u, y }, reference) => {
    const last = u.length - 1;
    // A past of 40 needs one more row than has been logged, which the first step then drops.
    const before = (rows: number[][]): number[][] => [rows[0], ...rows].slice(-controller.past - 1, -1);
    if (t === 0) controller.reset({ u: before(u), y: before(y) });
    const { status, input } = await controller.step({ u: u[last], y: y[last] }, { reference });
    if (status !== 'solved') throw new Error(`A step ended as ${status}.`);
    return input;
  }).finally(() => controller.dispose());
}

async function compare(
  what: string,
  scenarios: Record<string, Scenario>,
  choices: Record<string, Choice>,
  seeds: readonly number[],
): Promise<Findings['tables'][number]> {
  const rows: { scenario: string; ratios: Record<string, number> }[] = [];
  for (const [scenario, definition] of Object.entries(scenarios)) {
    const setup = setUp(definition);
    const best = await Promise.all(seeds.map((seed) => closeLoop(setup, seed, trueModelLaw(setup))));
    const ratios: Record<string, number> = {};
    for (const [name, choose] of Object.entries(choices)) {
      const found: number[] = [];
      for (const [i, seed] of seeds.entries()) found.push((await costWith(setup, seed, choose)) / best[i]);
      ratios[name] = median(found);
    }
    rows.push({ scenario, ratios });
  }
  const columns = Object.keys(choices).map((name) => [
    name,
    ({ ratios }: (typeof rows)[number]) => ratios[name].toFixed(2),
  ]);
  const title = `${what} over that of MPC on the true plant, median of ${seeds.length} records`;
  return table(title, rows, { plant: (row) => row.scenario, ...Object.fromEntries(columns) });
}

export async function quality({ full }: Settings): Promise<Findings> {
  const seeds = range(full ? 10 : 3).map((i) => i + 1);
  const tables = [
    await compare('Closed-loop cost', SCENARIOS, CHOICES, seeds),
    await compare('Cost of `recursive` with integral action', { ...SCENARIOS, ...MORE_LOADS }, INTEGRAL_ACTIONS, seeds),
  ];
  return { tables, faults: [], notes: [] };
}
