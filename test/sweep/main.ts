import { parseArgs } from 'node:util';
import { solve } from '../../src/index.js';
import { type Expected, judge, type Verdict } from './judge.js';
import { sweepPlants } from './plants/sweep.js';
import { printTable, seedsOf } from './report.js';
import { solveByStep } from './stepping.js';
import { familySuite, formulationSuite, type Suite, smallSuite } from './suites.js';

const USAGE = `npm run sweep -- [--families] [--count N] [--first SEED] [--kind K] [--time-limit SECONDS] [--verbose]
                 [--backend B] [--method M] [--preconditioner P] [--precision P] [--step]
npm run sweep -- [--families] [--count N] [--first SEED] --prepare   only compute and keep the oracle's answers
npm run --silent sweep -- [--families] --dump SEED                   the problem, as JSON
npm run --silent sweep -- [--families] --answer SEED                 the oracle's answer, as JSON

--seed SEED runs that one problem, verbosely.
--step solves each problem with a controller, and takes the first input from its step.
--families takes large problems of five plant families, on the matrix-free route. Its oracle needs Python with SciPy.
--formulations, in its place, takes small problems with every predictor, regulariser and kind of limit.
--plants, in its place, judges against the true plant, by solve and one problem in six in a closed loop too.
  With it, --step closes every loop, and --dump SEED --at K gives the problem that the loop meets at step K.`;

/** The share of well-posed problems that must be right. A forced route has no other to fall back on. */
const LEAST_RIGHT = { byDefault: 0.999, forced: 0.99 };

interface Trial {
  seed: number;
  expected: Expected;
  verdict: Verdict | { outcome: 'refused' | 'threw'; detail: string };
  solved: boolean;
  info?: object;
}

async function attempt(
  problem,
  expected: Expected,
  { step, ...options },
): Promise<Pick<Trial, 'verdict' | 'solved' | 'info'>> {
  try {
    const result = await (step ? solveByStep : solve)(problem, options);
    return { verdict: judge(problem, result, expected), solved: result.status === 'solved', info: result.info };
  } catch (error) {
    if (error.code === 'invalid_option' || error.code === 'no_adapter') throw error;
    return {
      verdict: { outcome: error.code === 'unsupported_feature' ? 'refused' : 'threw', detail: error.message },
      solved: false,
    };
  }
}

const ended = (outcome: string) => (trial: Trial) => trial.verdict.outcome === outcome;
const counts = (trial: Trial) => trial.expected.wellPosed && !ended('refused')(trial);
const isFault = (trial: Trial) => ['wrong', 'falsely infeasible', 'threw'].includes(trial.verdict.outcome);

const COLUMNS: Record<string, (trial: Trial) => boolean> = {
  problems: () => true,
  refused: ended('refused'),
  'well posed': counts,
  'of them right': (trial) => counts(trial) && ended('right')(trial),
  solved: (trial) => trial.solved,
  wrong: ended('wrong'),
  'falsely infeasible': ended('falsely infeasible'),
  threw: ended('threw'),
  'not judged': ended('undecided'),
};

function printReport(suite: Suite, trials: Trial[]) {
  const groups = suite.kinds.map((kind) => [kind, trials.filter(({ seed }) => suite.kindOf(seed) === kind)]);
  printTable({ ...Object.fromEntries(groups), all: trials }, COLUMNS);
  for (const { seed, expected, verdict } of trials.filter(
    (trial) => isFault(trial) || (counts(trial) && !ended('right')(trial)),
  )) {
    const oracle = [expected.status, expected.doubt].filter(Boolean).join(', ');
    console.log(`seed ${seed} (${suite.describe(seed)}; oracle: ${oracle}): ${verdict.outcome}: ${verdict.detail}`);
  }
}

async function sweep(suite: Suite, { count, first, kind, prepare, verbose, 'time-limit': seconds, ...options }) {
  const trials: Trial[] = [];
  for (const seed of seedsOf({ first, count, kind }, suite.kindOf)) {
    const { problem, expected } = await suite.draw(seed);
    if (prepare) continue;
    const trial = { seed, expected, ...(await attempt(problem, expected, { ...options, timeLimit: Number(seconds) })) };
    if (verbose)
      console.log(`seed ${seed} (${suite.describe(seed)}):`, JSON.stringify({ ...trial.verdict, ...trial.info }));
    trials.push(trial);
  }
  if (prepare) return;
  printReport(suite, trials);
  const forced = Object.values(options).some((value) => !['auto', 'cpu', true].includes(value));
  const least = forced ? LEAST_RIGHT.forced : LEAST_RIGHT.byDefault;
  const share = trials.filter(COLUMNS['of them right']).length / trials.filter(counts).length;
  console.log(
    `${(100 * share).toFixed(2)}% of the well-posed problems were answered rightly; ${100 * least}% must be.`,
  );
  process.exitCode = share >= least && !trials.some(isFault) ? 0 : 1;
}

const flags = [
  'count',
  'first',
  'seed',
  'kind',
  'backend',
  'method',
  'preconditioner',
  'precision',
  'time-limit',
  'dump',
  'answer',
  'at',
];
const switches = ['help', 'families', 'formulations', 'plants', 'prepare', 'verbose', 'step'];
const { help, families, formulations, plants, dump, answer, seed, ...given } = parseArgs({
  options: Object.fromEntries([
    ...switches.map((name) => [name, { type: 'boolean' }]),
    ...flags.map((name) => [name, { type: 'string' }]),
  ]),
}).values;
const settings = seed ? { ...given, first: seed, count: '1', verbose: true } : given;
const suite = families ? familySuite() : formulations ? formulationSuite() : smallSuite();
if (help) console.log(USAGE);
else if (plants) await sweepPlants({ ...settings, dump, answer });
else if (dump) console.log(JSON.stringify((await suite.draw(Number(dump))).problem));
else if (answer) console.log(JSON.stringify((await suite.draw(Number(answer))).expected));
else await sweep(suite, { ...suite.defaults, ...settings });
