import { count } from '../io/wording.js';
import type { Problem, Progress, Result, Status } from '../types.js';
import { type Channel, channelsOf } from './channels.js';
import { convergenceSection } from './convergence.js';
import { type Findings, findingsSection, warningNote } from './findings.js';
import { type Markup, markup } from './markup.js';
import { showNumber } from './numbers.js';
import { signalSections } from './signals.js';
import { STYLE } from './style.js';

const UNCHECKED = 'The plots show the best plan so far, which did not pass the optimality check.';
const VERDICTS: Record<Status, [headline: string, meaning: string]> = {
  solved: ['Solved', 'The plan passed the float64 check of the optimality conditions.'],
  infeasible: [
    'Infeasible',
    'No plan meets every constraint. The plots show where the solver stopped: do not apply it.',
  ],
  iteration_limit: ['Stopped at the iteration limit', UNCHECKED],
  time_limit: ['Stopped at the time limit', UNCHECKED],
  stalled: ['Stalled', UNCHECKED],
};

function notes({ status, conflict, warnings }: Result): Markup {
  const [headline, meaning] = VERDICTS[status];
  return markup`<p id="status" class="note ${status === 'solved' ? 'good' : 'bad'}"><b>${headline}.</b> ${meaning}</p>
    ${conflict && markup`<p id="conflict" class="note bad"><b>Conflict.</b> ${conflict.message}</p>`}
    ${warnings.map(warningNote)}`;
}

const PREDICTORS = {
  hankel: 'hankel (DeePC)',
  subspace: 'subspace: the plan is its own prediction',
  recursive: 'recursive: the plan is its own prediction',
  nonlinear: 'nonlinear: the plan is its own prediction, and a local optimum',
};

function facts(problem: Problem, { status, x, cost, info }: Result, channels: readonly Channel[]): Markup {
  const { horizon, predictor = 'hankel', offsetFree } = problem;
  const past = info.past ?? problem.past;
  const size = (signal: Channel['signal'], noun: string): string =>
    count(channels.filter((channel) => channel.signal === signal).length, noun);
  const [total, setup] = [info.setupSeconds + info.solveSeconds, info.setupSeconds].map((time) => showNumber(time, 3));
  const entries = [
    ['Channels', `${size('u', 'input')}, ${x ? size('x', 'state') : size('y', 'output')}`],
    ['Steps', `horizon ${horizon}${past ? `, past ${past}` : ''}`],
    ['Predictor', `${offsetFree ? 'offset-free ' : ''}${PREDICTORS[predictor]}`],
    ...(status === 'infeasible' ? [] : [['Cost', showNumber(cost, 6)]]),
    ['Time', `${total} s, of which set-up ${setup} s`],
    ['Back end', `${info.backend}${info.adapter ? ` on ${info.adapter}` : ''}, ${info.method} method`],
  ];
  return markup`<dl>${entries.map(([term, value]) => markup`<div><dt>${term}</dt><dd>${value}</dd></div>`)}</dl>`;
}

/** One HTML page, with no scripts and nothing to fetch. `history` holds the solve's progress events. */
export function renderReport(run: {
  problem: Problem;
  result: Result;
  history: readonly Progress[];
  findings?: Findings;
}): string {
  const { problem, result, history, findings } = run;
  const channels = channelsOf(problem, result);
  const page = markup`<!doctype html><html lang="en"><head><meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
    <title>webdeepc report: ${result.status}</title>${STYLE}</head>
    <body><h1>webdeepc report</h1>${notes(result)}${facts(problem, result, channels)}
    ${findings && findingsSection(findings, result.warnings)}${signalSections(channels)}${convergenceSection(result, history)}</body></html>`;
  return `${page.source}\n`;
}
