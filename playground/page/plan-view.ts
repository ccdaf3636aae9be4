import type uPlot from 'uplot';
import type { Channel } from '../../src/report/channels.js';
import { showNumber } from '../../src/report/numbers.js';
import { COLORS } from '../../src/report/series.js';
import type { SolvedLog } from '../worker/log.js';
import { addChart, type Band, type Line, pastBand } from './chart.js';
import { byId, note } from './dom.js';

/** Of the outputs, and again of the inputs. */
const MOST_CHARTS = 6;

const LABELS = { u: 'Input', d: 'Disturbance', x: 'State', y: 'Output', deltaU: 'Change', constraints: 'Sum' };

let charts: uPlot[] = [];

function chartChannel({ signal, name, past, plan, predicted, reference, min, max }: Channel): uPlot {
  const held = signal === 'u' || signal === 'd';
  const steps = [...past, ...plan].map((_, index) => index - past.length);
  const planned = (values: readonly number[]): (number | null)[] =>
    steps.map((step) => (Number.isFinite(values[step]) ? values[step] : null));
  const all: [Line, (number | null)[]][] = [
    [{ label: LABELS[signal], color: COLORS.blue, held }, [...past, ...plan]],
    [{ label: 'Predicted', color: COLORS.orange, dashed: true }, planned(predicted)],
    [{ label: 'Reference', color: COLORS.green, dashed: true }, planned(reference)],
    [{ label: 'Min', color: COLORS.red, dashed: true }, planned(min)],
    [{ label: 'Max', color: COLORS.red, dashed: true }, planned(max)],
  ];
  const shown = all.filter(([, values]) => values.some((value) => value !== null));
  const bands = (): Band[] => pastBand(-past.length, 0);
  const options = { title: name, xLabel: 'step', lines: shown.map(([line]) => line), bands };
  return addChart(byId('plan-plots'), options, [steps, ...shown.map(([, values]) => values)]);
}

function verdict({ status, cost, conflict, info }: SolvedLog['result']): HTMLElement {
  if (status !== 'solved') {
    return note(`Not solved (${status}): do not apply this plan. ${conflict?.message ?? ''}`, 'bad');
  }
  const seconds = showNumber(info.setupSeconds + info.solveSeconds, 2);
  return note(`Solved in ${seconds} s on ${info.adapter ?? 'the CPU'}. The cost is ${showNumber(cost)}.`, 'good');
}

export function hidePlan(): void {
  for (const chart of charts) chart.destroy();
  charts = [];
  byId('plan-plots').replaceChildren();
  byId('plan').hidden = true;
}

export function showPlan({ result, channels }: SolvedLog): void {
  const shown = channels.filter(({ index }) => index < MOST_CHARTS);
  const cut = `${shown.length} of ${channels.length} channels are drawn here. The plan and the report have them all.`;
  byId('plan-notes').replaceChildren(
    verdict(result),
    ...result.warnings.map(({ message }) => note(message, 'warning')),
    shown.length < channels.length ? cut : '',
  );
  hidePlan();
  byId('plan').hidden = false;
  charts = shown.map(chartChannel);
}
