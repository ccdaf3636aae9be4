// The whole log, a plot a signal, with its gaps and the samples in use. Dragging across a plot picks samples.
import type uPlot from 'uplot';
import type { Draft } from '../../src/io/start/draft.js';
import { COLORS } from '../../src/report/series.js';
import type { Trace } from '../worker/trace.js';
import { addChart, type Band, PAST_SHADE } from './chart.js';
import { byId } from './dom.js';

export const MOST_TRACES = 8;
const HEIGHT = 130;
const LEFT_OUT_SHADE = '#fdeec8';

let charts: uPlot[] = [];

/** A sample covers half a step to either side, so that a gap between two samples lies between their points. */
function bandsOf({ pieces, gaps, settings }: Draft, rows: number): Band[] {
  const band = (start: number, end: number, color: string): Band => ({ from: start + 0.5, to: end + 0.5, color });
  const leftOut = [...pieces, { start: rows }].flatMap(({ start }, at) => {
    const from = pieces[at - 1]?.end ?? 0;
    return start > from ? band(from, start, LEFT_OUT_SHADE) : [];
  });
  const { end } = pieces[pieces.length - 1];
  const past = band(end - Number(settings.past ?? 1), end, PAST_SHADE);
  return [...leftOut, past, ...gaps.map(({ start, end }) => band(start, end, COLORS.red))];
}

export function hideLog(): void {
  for (const chart of charts) chart.destroy();
  charts = [];
  byId('log-plots').replaceChildren();
}

/** Without a draft, as when the roles are not chosen yet, only the signals are drawn. */
export function showLog(
  traces: Trace[],
  rows: number,
  draft: Draft | undefined,
  pick: (first: number, last: number) => void,
): void {
  hideLog();
  const bands = draft ? bandsOf(draft, rows) : [];
  const onDrag = (from: number, to: number): void =>
    pick(Math.max(1, Math.round(from)), Math.min(rows, Math.round(to)));
  charts = traces.map(({ name, samples, values }, index) =>
    addChart(
      byId('log-plots'),
      {
        title: name,
        xLabel: index === traces.length - 1 ? 'sample' : undefined,
        lines: [{ color: COLORS.blue }],
        bands: () => bands,
        xRange: [0.5, rows + 0.5],
        height: HEIGHT,
        onDrag,
      },
      [samples, values],
    ),
  );
}
