// The sweep that judges against the true plant, where the others judge against the same data.
import { printTable, seedsOf } from '../report.js';
import { drawCase, kindOf, LOOP_STEPS } from './generate.js';
import { judgeLoop, type Verdict } from './judge.js';
import { KINDS } from './kinds.js';
import { byLoop, bySolve, expectedPlan } from './trials.js';

/** The share of each kind that must be right with no alarm, so that to warn of everything does not pass. */
const LEAST_RIGHT = { 'weakly observable': 0.8, delayed: 0.95, offset: 0.85, 'dependent columns': 0.95 };
const FAULTS = ['wrong', 'falsely infeasible', 'threw'];
const OUTCOMES = ['right', 'false alarm', 'owned', 'not judged', ...FAULTS];

export interface Trial extends Verdict {
  seed: number;
  way: 'solve' | 'step';
  description: string;
}

export const isFault = ({ outcome }: Verdict) => FAULTS.includes(outcome);

function thrown(error): Verdict {
  if (error.code === 'invalid_option' || error.code === 'no_adapter') throw error;
  return { outcome: 'threw', detail: error.message };
}

/** A seed by `solve`, and in a loop if it draws one or `step` asks for it. `onSteps` gets each step's verdict. */
export async function trialsOf(seed: number, { step, ...options } = {}, onSteps = (_steps) => {}): Promise<Trial[]> {
  const drawn = drawCase(seed);
  const about = { seed, description: drawn.description };
  const trials: Trial[] = [{ ...about, way: 'solve', ...(await bySolve(drawn, options).catch(thrown)) }];
  if (!step && !drawn.inLoop) return trials;
  const verdict = await byLoop(drawn, LOOP_STEPS, options).then((steps) => {
    onSteps(steps);
    return judgeLoop(steps);
  }, thrown);
  return [...trials, { ...about, way: 'step', ...verdict }];
}

const printTrial = ({ seed, way, description, outcome, detail }: Trial) =>
  console.log(`seed ${seed} by ${way} (${description}): ${outcome}: ${detail}`);

function printSteps(steps) {
  for (const [k, { outcome, detail, input }] of steps.entries())
    console.log(`  step ${k}: ${outcome}: ${detail}; input ${input}`);
}

export async function sweepPlants(settings) {
  const { count = '5000', first, kind, verbose, 'time-limit': seconds = '20', dump, answer, at, ...rest } = settings;
  const options = { ...rest, threads: 1, timeLimit: Number(seconds) };
  if (answer) return console.log(JSON.stringify(expectedPlan(drawCase(Number(answer)))));
  if (dump) {
    const drawn = drawCase(Number(dump));
    const { initial } = at ? (await byLoop(drawn, Number(at) + 1, options)).at(-1) : drawn.problem;
    return console.log(JSON.stringify({ ...drawn.problem, initial }));
  }

  const trials: Trial[] = [];
  for (const seed of seedsOf({ first, count, kind }, kindOf)) {
    const found = await trialsOf(seed, options, verbose && count === '1' ? printSteps : undefined);
    for (const trial of found) if (verbose || isFault(trial)) printTrial(trial);
    trials.push(...found);
  }
  const ofKind = (name: string) => trials.filter(({ seed }) => kindOf(seed) === name);
  const groups = KINDS.flatMap((name) =>
    ['solve', 'step'].map((by) => [`${name}, ${by}`, ofKind(name).filter(({ way }) => way === by)]),
  );
  const columns = OUTCOMES.map((name) => [name, ({ outcome }: Trial) => outcome === name]);
  console.log();
  printTable({ ...Object.fromEntries(groups), all: trials }, { trials: () => true, ...Object.fromEntries(columns) });

  let passed = !trials.some(isFault);
  for (const name of KINDS.filter((each) => ofKind(each).length > 0)) {
    const share = ofKind(name).filter(({ outcome }) => outcome === 'right').length / ofKind(name).length;
    console.log(`${name}: ${(100 * share).toFixed(1)}% right with no alarm; ${100 * LEAST_RIGHT[name]}% must be.`);
    passed &&= share >= LEAST_RIGHT[name];
  }
  process.exitCode = passed ? 0 : 1;
}
