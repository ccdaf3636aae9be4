// How well each formulation controls benchmark plants, with nothing tuned by hand.
import { type ControllerProblem, checkExcitation, createController } from 'webdeepc';
import { range } from '../quality/algebra.js';
import { closeLoop, type Log, record, type Setup, setUp } from '../quality/loop.js';
import { SCENARIOS } from '../quality/scenarios.js';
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

async function costWith(setup: Setup, seed: number, choose: Choice): Promise<number> {
  const { horizon, weights, limit } = setup;
  const problem = { data: record(setup, seed), horizon, weights, bounds: { u: { min: -limit, max: limit } } };
  const controller = await createController({ ...problem, ...(await choose(problem, setup)) }, OPTIONS);
  return closeLoop(setup, seed, async (_, { u, y }, reference) => {
    const plan = await controller.solve({ u: u.slice(-controller.past), y: y.slice(-controller.past) }, { reference });
    if (plan.status !== 'solved') throw new Error(`A step ended as ${plan.status}.`);
    return plan.u[0];
  }).finally(() => controller.dispose());
}

export async function quality({ full }: Settings): Promise<Findings> {
  const seeds = range(full ? 10 : 3).map((i) => i + 1);
  const rows: { scenario: string; ratios: Record<string, number> }[] = [];
  for (const [scenario, definition] of Object.entries(SCENARIOS)) {
    const setup = setUp(definition);
    const best = await Promise.all(seeds.map((seed) => closeLoop(setup, seed, trueModelLaw(setup))));
    const ratios: Record<string, number> = {};
    for (const [name, choose] of Object.entries(CHOICES)) {
      const found: number[] = [];
      for (const [i, seed] of seeds.entries()) found.push((await costWith(setup, seed, choose)) / best[i]);
      ratios[name] = median(found);
    }
    rows.push({ scenario, ratios });
  }
  const columns = Object.keys(CHOICES).map((name) => [
    name,
    ({ ratios }: (typeof rows)[number]) => ratios[name].toFixed(2),
  ]);
  const title = `Closed-loop cost over that of MPC on the true plant, median of ${seeds.length} records`;
  return {
    tables: [table(title, rows, { plant: (row) => row.scenario, ...Object.fromEntries(columns) })],
    faults: [],
    notes: [],
  };
}
