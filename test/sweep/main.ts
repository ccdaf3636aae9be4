import { createHash } from 'node:crypto';
import { appendFileSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { solve } from '../../src/index.js';
import { type DenseAnswer, denseSolve } from '../support/dense-solve.js';
import { generateProblem, kindOf } from './generate.js';
import { judge, type Verdict } from './judge.js';
import { KINDS } from './scene.js';

const USAGE = `npm run sweep -- [--count 2000] [--first SEED] [--kind K] [--backend B] [--method M] [--preconditioner P]
                 [--precision P] [--time-limit SECONDS]
npm run --silent sweep -- --dump SEED     the problem, as JSON
npm run --silent sweep -- --answer SEED   the oracle's answer, as JSON`;

/** Everything that the oracle's answers depend on. */
const SOURCES = [
  ...['scene', 'task', 'generate'].map((name) => `test/sweep/${name}.ts`),
  ...['linear-algebra', 'formulation', 'row-space', 'active-set', 'dense-solve', 'plan-error', 'plants', 'riccati'].map(
    (name) => `test/support/${name}.ts`,
  ),
];

interface Trial {
  seed: number;
  expected: DenseAnswer;
  verdict: Verdict | { outcome: 'refused' | 'threw'; detail: string };
  solved: boolean;
}

function cachedOracle() {
  const hash = createHash('sha256');
  for (const file of SOURCES) hash.update(readFileSync(file));
  const file = `.cache/sweep/${hash.digest('hex').slice(0, 16)}.jsonl`;
  mkdirSync('.cache/sweep', { recursive: true });
  const lines = existsSync(file) ? readFileSync(file, 'utf8').split('\n').slice(0, -1) : [];
  const answers = new Map<number, DenseAnswer>(lines.map((line) => JSON.parse(line)));
  return (seed: number, problem) => {
    const answer = answers.get(seed) ?? denseSolve(problem);
    if (!answers.has(seed)) appendFileSync(file, `${JSON.stringify([seed, answer])}\n`);
    return answer;
  };
}

async function attempt(problem, expected: DenseAnswer, options): Promise<Pick<Trial, 'verdict' | 'solved'>> {
  try {
    const result = await solve(problem, options);
    return { verdict: judge(problem, result, expected), solved: result.status === 'solved' };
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

function printReport(trials: Trial[]) {
  const line = (label: string, cells: unknown[]) =>
    console.log(
      label.padEnd(18) +
        Object.keys(COLUMNS)
          .map((title, i) => String(cells[i]).padStart(title.length + 2))
          .join(''),
    );
  line('kind', Object.keys(COLUMNS));
  for (const kind of [...KINDS, 'all']) {
    const group = trials.filter(({ seed }) => kind === 'all' || kindOf(seed) === kind);
    if (group.length > 0)
      line(
        kind,
        Object.values(COLUMNS).map((holds) => group.filter(holds).length),
      );
  }
  console.log();
  for (const { seed, expected, verdict } of trials.filter(
    (trial) => isFault(trial) || (counts(trial) && !ended('right')(trial)),
  )) {
    const oracle = [expected.status, expected.doubt].filter(Boolean).join(', ');
    console.log(`seed ${seed} (${kindOf(seed)}; oracle: ${oracle}): ${verdict.outcome}: ${verdict.detail}`);
  }
}

async function sweep({ count = '2000', first = '0', kind, 'time-limit': seconds = '20', ...options }) {
  const oracle = cachedOracle();
  const trials: Trial[] = [];
  for (let seed = Number(first); seed < Number(first) + Number(count); seed++) {
    if (kind && kindOf(seed) !== kind) continue;
    const problem = generateProblem(seed);
    const expected = oracle(seed, problem);
    trials.push({ seed, expected, ...(await attempt(problem, expected, { ...options, timeLimit: Number(seconds) })) });
    if (process.stderr.isTTY) process.stderr.write(`seed ${seed}\r`);
  }
  printReport(trials);
  const share = trials.filter(COLUMNS['of them right']).length / trials.filter(counts).length;
  console.log(`${(100 * share).toFixed(2)}% of the well-posed problems were answered rightly.`);
  process.exitCode = share >= 0.99 && !trials.some(isFault) ? 0 : 1;
}

const flags = [
  'count',
  'first',
  'kind',
  'backend',
  'method',
  'preconditioner',
  'precision',
  'time-limit',
  'dump',
  'answer',
];
const { help, dump, answer, ...settings } = parseArgs({
  options: { help: { type: 'boolean' }, ...Object.fromEntries(flags.map((flag) => [flag, { type: 'string' }])) },
}).values;
if (help) console.log(USAGE);
else if (dump) console.log(JSON.stringify(generateProblem(Number(dump))));
else if (answer) console.log(JSON.stringify(denseSolve(generateProblem(Number(answer)))));
else await sweep(settings);
