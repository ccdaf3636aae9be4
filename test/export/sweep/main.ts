// The formulation sweep's problems, exported in both precisions, compiled with the sanitisers, and judged by the oracle.
import { parseArgs } from 'node:util';
import { exportController } from 'webdeepc/export';
import { scheduleOf } from '../../support/formulation.js';
import { largest, norm, transpose } from '../../support/linear-algebra.js';
import type { Expected } from '../../sweep/judge.js';
import { printTable } from '../../sweep/report.js';
import { formulationSuite } from '../../sweep/suites.js';
import { type Call, runCompiled } from '../harness.js';

const USAGE = `npm run sweep:export -- [--count N] [--first SEED] [--precision float64|float32]

Takes N problems (default 300) from that seed on, and skips those with l1, which cannot be exported. It needs gcc.`;

/** The share of the well-posed problems that float64 must answer rightly. */
const LEAST_RIGHT = 0.97;
const FAULTS = ['wrong', 'falsely infeasible', 'failed'];

/** Two ways to the problem's own step: at once, and after steps towards other setpoints, whose limits it starts from. */
function callsFor({ initial, reference }): { calls: Call[]; judged: number[] } {
  const away = (k: number) => (reference.y ?? reference.x).map((value) => (k % 2 ? 2 : -1) * value);
  if (initial.x) {
    const sample = { u: initial.previousU, y: initial.x };
    return { calls: [sample, { ...sample, setpoint: away(0) }, sample], judged: [0, 2] };
  }
  const pick = (select) => ({ u: select(initial.u), d: initial.d && select(initial.d), y: select(initial.y) });
  const reset = { reset: true, ...pick((rows) => [rows[0], ...rows.slice(0, -1)]) };
  const past = initial.u.length;
  const steps = initial.u.map((_, k) => ({ ...pick((rows) => rows[k]), setpoint: k < past - 1 ? away(k) : undefined }));
  return { calls: [reset, steps[past - 1], reset, ...steps], judged: [0, past] };
}

/** float64 keeps the library's promise for a channel. float32 is measured against the record too. */
function allowedErrors(problem, expected: Expected, precision: string): number[] {
  const planned = transpose(expected.u).map((channel, c) => Math.max(largest(channel), expected.floors[c]));
  if (precision === 'float64') return planned.map((size) => 1e-5 * size);
  const recorded = transpose([problem.data].flat().flatMap(({ u }) => u));
  return planned.map((size, c) => 2e-3 * Math.max(size, norm(recorded[c]) / Math.sqrt(recorded[c].length)));
}

function judge(problem, expected: Expected, precision: string, { status, input }): [string, string?] {
  const [[min], [max]] = [
    scheduleOf(problem.bounds.u?.min, 1, input.length, -Infinity),
    scheduleOf(problem.bounds.u?.max, 1, input.length, Infinity),
  ];
  if (!input.every((value, c) => Number.isFinite(value) && value >= min[c] && value <= max[c]))
    return ['wrong', `${status} with an input out of bounds`];
  if (status !== 'solved' && status !== 'infeasible') return ['unanswered', status];
  if (!expected.statusCertain) return ['not judged'];
  if (status !== expected.status)
    return status === 'solved' ? ['wrong', 'solved, but infeasible'] : ['falsely infeasible'];
  if (status === 'infeasible') return ['right'];
  if (!expected.wellPosed) return ['not judged'];
  const allowed = allowedErrors(problem, expected, precision);
  const share = largest(input.map((value, c) => (value - expected.u[0][c]) / allowed[c]));
  return share <= 1 ? ['right'] : ['wrong', `off by ${share.toPrecision(2)} times what is allowed`];
}

async function attempt(problem, expected: Expected, precision): Promise<[string, string?]> {
  try {
    const { files } = await exportController(problem, { precision, threads: 1 });
    const { calls, judged } = callsFor(problem);
    const { wrongSteps, answers } = runCompiled(files, calls);
    if (wrongSteps > 0) return ['failed', `${wrongSteps} wrong steps in its self-test`];
    const verdicts = judged.map((k) => judge(problem, expected, precision, answers[k]));
    const other = verdicts.find(([outcome]) => outcome !== 'right');
    return verdicts.find(([outcome]) => FAULTS.includes(outcome)) ?? other ?? ['right'];
  } catch (error) {
    return [error.code === 'unsupported_feature' ? 'refused' : 'failed', error.message];
  }
}

const { values } = parseArgs({
  options: {
    help: { type: 'boolean' },
    count: { type: 'string', default: '300' },
    first: { type: 'string', default: '0' },
    precision: { type: 'string' },
  },
});
if (values.help) console.log(USAGE);
else {
  const suite = formulationSuite();
  const precisions = values.precision ? [values.precision] : ['float64', 'float32'];
  const trials = Object.fromEntries(precisions.map((precision) => [precision, [] as string[]]));
  for (let [seed, left] = [Number(values.first), Number(values.count)]; left > 0; seed++) {
    if (suite.kindOf(seed) === 'l1') continue;
    left--;
    const { problem, expected } = await suite.draw(seed);
    for (const precision of precisions) {
      const [outcome, detail] = await attempt(problem, expected, precision);
      trials[precision].push(outcome);
      if (outcome !== 'right') console.log(`seed ${seed}, ${precision}: ${outcome}${detail ? `: ${detail}` : ''}`);
    }
  }
  const outcomes = ['right', 'refused', 'unanswered', 'not judged', ...FAULTS];
  printTable(trials, Object.fromEntries(outcomes.map((outcome) => [outcome, (trial) => trial === outcome])));
  const judged = (trials.float64 ?? []).filter((outcome) => outcome !== 'not judged');
  const isEnough = judged.filter((outcome) => outcome === 'right').length >= LEAST_RIGHT * judged.length;
  const isFaultless = Object.values(trials).every((list) => !list.some((outcome) => FAULTS.includes(outcome)));
  process.exitCode = isEnough && isFaultless ? 0 : 1;
}
