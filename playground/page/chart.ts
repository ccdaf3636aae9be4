import uPlot from 'uplot';
import { showNumber } from '../../src/report/numbers.js';
import { create } from './dom.js';

export interface Line {
  /** Lines without one need no legend. */
  label?: string;
  color: string;
  dashed?: boolean;
  /** Each value holds until the next. */
  held?: boolean;
}

/** A shaded stretch of the x axis. */
export interface Band {
  from: number;
  to: number;
  color: string;
  /** Written above it. */
  label?: string;
}

interface ChartOptions {
  title: string;
  xLabel?: string;
  lines: readonly Line[];
  bands(): readonly Band[];
  xRange?: uPlot.Scale['range'];
  yRange?: uPlot.Scale['range'];
  height?: number;
  /** Lets the user drag across a stretch of the x axis. */
  onDrag?(from: number, to: number): void;
}

/** Grey marks what was measured before the plan starts, as it does in the report. */
export const PAST_SHADE = '#f1f3f5';
const HEIGHT = 230;

function drawBands(chart: uPlot, bands: readonly Band[]): void {
  const { ctx, bbox } = chart;
  ctx.save();
  ctx.font = `${12 * uPlot.pxRatio}px system-ui, sans-serif`;
  ctx.textAlign = 'center';
  ctx.textBaseline = 'bottom';
  for (const band of bands) {
    const [from, to] = [band.from, band.to].map((value) => chart.valToPos(value, 'x', true));
    const width = Math.max(to - from, 2 * uPlot.pxRatio);
    ctx.fillStyle = band.color;
    ctx.fillRect((from + to - width) / 2, bbox.top, width, bbox.height);
    ctx.fillStyle = '#596273';
    if (band.label) ctx.fillText(band.label, (from + to) / 2, bbox.top - 2);
  }
  ctx.restore();
}

/** The band for the past, where there is one. */
export function pastBand(from: number, to: number): Band[] {
  return to > from ? [{ from, to, color: PAST_SHADE, label: 'past' }] : [];
}

/** Appends a plot to `parent` that follows its width. */
export function addChart(parent: HTMLElement, options: ChartOptions, data: uPlot.AlignedData): uPlot {
  const { title, xLabel, lines, bands, xRange, yRange, height = HEIGHT, onDrag } = options;
  const box = parent.appendChild(create('div', { title }));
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
    height,
    scales: { x: { time: false, range: xRange }, y: { range: yRange } },
    axes: [
      { label: xLabel, labelSize: 16, labelFont: '12px system-ui, sans-serif', size: 30, values },
      { size: 60, space: height / 8, values },
    ],
    series: [{}, ...series],
    legend: {
      show: lines.some(({ label }) => label),
      live: false,
      markers: { dash: (_, index) => (lines[index - 1]?.dashed ? 'dashed' : 'solid') },
    },
    cursor: { show: !!onDrag, y: false, points: { show: false }, drag: { setScale: false, dist: 4 } },
    hooks: {
      drawClear: [(chart) => drawBands(chart, bands())],
      setSelect: [
        (chart) => {
          const { left, width } = chart.select;
          if (width > 0) onDrag?.(chart.posToVal(left, 'x'), chart.posToVal(left + width, 'x'));
        },
      ],
      destroy: [() => resizing.disconnect()],
    },
  };
  const chart = new uPlot(settings, data, box);
  const resizing = new ResizeObserver(() => chart.setSize({ width: box.clientWidth, height }));
  resizing.observe(box);
  return chart;
}

/** A value between two gaps, such as a bound on the last step alone, would draw no line. */
function isolatedPoints(chart: uPlot, series: number): number[] {
  const values = chart.data[series];
  const isGap = (index: number): boolean => typeof values[index] !== 'number';
  return [...values.keys()].filter((index) => !isGap(index) && isGap(index - 1) && isGap(index + 1));
}
