import { channelNames } from '../io/channel-names.js';
import { count, listSome } from '../io/wording.js';
import { showNumber } from '../report/numbers.js';
import type { Problem, Result, Status } from '../types.js';
import type { Field } from './terminal.js';

const SHOWN_CHANNELS = 6;
const MEANINGS: Record<Status, string> = {
  solved: 'solved',
  infeasible: 'infeasible: no plan meets every constraint',
  iteration_limit: 'iteration_limit: this is the best plan so far',
  time_limit: 'time_limit: this is the best plan so far',
  stalled: 'stalled: the plan stopped improving short of the tolerance',
};

/** Each output at the last step, with its prediction where that reads differently. */
function describeEnd({ x, y, predicted }: Result, names: Problem['names']): string {
  const last = (x ?? y)?.at(-1) ?? [];
  const outputs = channelNames(x ? 'x' : 'y', last.length, names).map((name, c) => {
    const [planned, expected] = [last, predicted?.at(-1) ?? last].map((row) => showNumber(row[c]));
    return `${name} = ${planned}${expected === planned ? '' : ` (predicted ${expected})`}`;
  });
  return listSome(outputs, SHOWN_CHANNELS);
}

export function describeStatus({ status, conflict }: Result): Field[] {
  return [['Status', MEANINGS[status]], ...(conflict ? [['Conflict', conflict.message] satisfies Field] : [])];
}

export function summarize(result: Result, names: Problem['names']): Field[] {
  const { status, u, cost, info } = result;
  const first = u[0] ?? [];
  const inputs = channelNames('u', first.length, names).map(
    (name, index) => `${name} = ${showNumber(first[index], 6)}`,
  );
  const plan: Field[] = [
    ['First input', listSome(inputs, SHOWN_CHANNELS)],
    [result.x ? 'Last state' : 'Last output', describeEnd(result, names)],
    ['Cost', showNumber(cost, 6)],
  ];
  const [total, setup] = [info.setupSeconds + info.solveSeconds, info.setupSeconds].map((time) => showNumber(time, 3));
  const adapter = info.adapter ? ` (${info.adapter})` : '';
  return [
    ...describeStatus(result),
    ...(status === 'infeasible' ? [] : plan),
    ['Time', `${total} s, of which set-up ${setup} s`],
    ['Back end', `${info.backend}${adapter}, ${info.method} method, ${count(info.iterations, 'iteration')}`],
  ];
}
