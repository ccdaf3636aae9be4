import uPlot from 'uplot';
import { showNumber } from '../../src/report/numbers.js';
import { create } from './dom.js';

export interface Line {
  label: string;
  color: string;
  dashed?: boolean;
  /** Each value holds until the next. */
  held?: boolean;
}

interface ChartOptions {
  title: string;
  xLabel: string;
  lines: readonly Line[];
  /** The stretch of the x axis to shade, and the word written in it. */
  shade: { label: string; range(): [from: number, to: number] };
  yRange?: uPlot.Scale['range'];
}

const HEIGHT = 230;

function drawShade(chart: uPlot, shade: ChartOptions['shade']): void {
  const { ctx, bbox } = chart;
  const [from, to] = shade.range().map((value) => chart.valToPos(value, 'x', true));
  if (!(to > from)) return;
  ctx.save();
  ctx.fillStyle = '#f1f3f5';
  ctx.fillRect(from, bbox.top, to - from, bbox.height);
  ctx.fillStyle = '#596273';
  ctx.font = `${12 * uPlot.pxRatio}px system-ui, sans-serif`;
  ctx.textAlign = 'center';
  ctx.textBaseline = 'bottom';
  ctx.fillText(shade.label, (from + to) / 2, bbox.top - 2);
  ctx.restore();
}

/** Appends a plot to `parent` that follows its width. */
export function addChart(parent: HTMLElement, options: ChartOptions, data: uPlot.AlignedData): uPlot {
  const { title, xLabel, lines, shade, yRange } = options;
  const box = parent.appendChild(create('div'));
  const values = (_: uPlot, ticks: number[]): string[] => ticks.map((tick) => showNumber(tick, 8));
  const series = lines.map(({ label, color, dashed, held }) => ({
    label,
    stroke: color,
    width: dashed ? 1.5 : 2,
    dash: dashed ? [6, 5] : undefined,
    paths: held ? uPlot.paths.stepped?.({ align: 1 }) : undefined,
    points: { show: false, filter: isolatedPoints, fill: color },
  }));
  const settings: uPlot.Options = {
    title,
    width: box.clientWidth,
    height: HEIGHT,
    scales: { x: { time: false }, y: { range: yRange } },
    axes: [
      { label: xLabel, labelSize: 16, labelFont: '12px system-ui, sans-serif', size: 30, values },
      { size: 60, values },
    ],
    series: [{}, ...series],
    legend: { live: false, markers: { dash: (_, index) => (lines[index - 1]?.dashed ? 'dashed' : 'solid') } },
    cursor: { show: false },
    hooks: {
      drawClear: [(chart) => drawShade(chart, shade)],
      destroy: [() => resizing.disconnect()],
    },
  };
  const chart = new uPlot(settings, data, box);
  const resizing = new ResizeObserver(() => chart.setSize({ width: box.clientWidth, height: HEIGHT }));
  resizing.observe(box);
  return chart;
}

/** A value between two gaps, such as a bound on the last step alone, would draw no line. */
function isolatedPoints(chart: uPlot, series: number): number[] {
  const values = chart.data[series];
  const isGap = (index: number): boolean => typeof values[index] !== 'number';
  return [...values.keys()].filter((index) => !isGap(index) && isGap(index - 1) && isGap(index + 1));
}
