import { NAMES, PUMP_VOLTS, SAMPLE_SECONDS } from '../../examples/four-tank-plant.mjs';
import { COLORS } from '../../src/report/series.js';
import type { Rig } from '../worker/loop.js';
import { addChart, type Band, type Line, pastBand } from './chart.js';
import { byId, setStatus, showError } from './dom.js';
import { SolverWorker } from './solver-worker.js';

interface Sample {
  levels: (number | null)[];
  setpoint: number[];
  volts: number[];
}

const SHOWN_SAMPLES = 150;
const FRAME_MS = 100;
const TANKS = [0, 1];

const sliders = TANKS.map((tank) => byId<HTMLInputElement>(`setpoint-${tank}`));
const [plant, predictor] = ['loop-plant', 'loop-predictor'].map((id) => byId<HTMLSelectElement>(id));
const toggle = byId('loop-toggle');
const status = byId('loop-status');
const worker = new SolverWorker();

const history: Sample[] = [];
let step = 0;
let paused = false;
const incidents = { load: false, spike: false, lost: false };
let lastEstimate = '';

function minutes(samples: number): number {
  return (samples * SAMPLE_SECONDS) / 60;
}

/** Returns a function that draws the history, followed by the planned samples. */
function createCharts(): (planned: readonly Sample[]) => void {
  const pair = (names: string[], style: Partial<Line> = {}): Line[] =>
    names.map((label, tank) => ({ label, color: [COLORS.blue, COLORS.red][tank], ...style }));
  let [start, present] = [0, 0];
  const add = (title: string, lines: Line[], yRange: [number, number]): ReturnType<typeof addChart> => {
    const bands = (): Band[] => pastBand(start, present);
    return addChart(byId('loop-plots'), { title, xLabel: 'simulated minutes', lines, bands, yRange }, [[]]);
  };
  const setpoints = pair(['Setpoint 1', 'Setpoint 2'], { dashed: true, held: true });
  const levelChart = add('Water levels, as the sensors read them', [...pair(NAMES.y), ...setpoints], [7, 19]);
  const { min, max } = PUMP_VOLTS;
  const pumpChart = add(`Pumps, limited to ${min} to ${max} V`, pair(NAMES.u, { held: true }), [min - 0.3, max + 0.3]);

  return (planned) => {
    const samples = [...history, ...planned];
    const times = samples.map((_, index) => minutes(step - history.length + index));
    const columns = (key: keyof Sample): (number | null)[][] =>
      TANKS.map((tank) => samples.map((sample) => sample[key][tank]));
    [start, present] = [times[0], minutes(step - 1)];
    levelChart.setData([times, ...columns('levels'), ...columns('setpoint')]);
    pumpChart.setData([times, ...columns('volts')]);
  };
}

async function advance(draw: (planned: readonly Sample[]) => void): Promise<void> {
  const setpoint = sliders.map((slider) => slider.valueAsNumber);
  const present = { ...incidents };
  incidents.spike = false;
  const rig = { valves: plant.value === 'valves', predictor: predictor.value as Rig['predictor'] };
  const { levels, readings, volts, estimated, plan } = await worker.call('stepLoop', setpoint, present, rig);
  history.push({ levels: readings, setpoint, volts });
  if (history.length > SHOWN_SAMPLES) history.shift();
  step++;
  draw((plan.y ?? []).map((planned, k) => ({ levels: planned, setpoint, volts: plan.u[k] })));
  if (estimated.length > 0) lastEstimate = ` Last estimated: ${estimated.join(' and ')}, at sample ${step}.`;
  const shown = levels.map((level) => level.toFixed(2)).join(' and ');
  const time = `${(1000 * plan.info.solveSeconds).toFixed(1)} ms on the ${plan.info.backend === 'cpu' ? 'CPU' : 'GPU'}`;
  setStatus(status, `Sample ${step}: levels ${shown} cm, planned in ${time}.${lastEstimate}`);
}

export function pauseLoop(pause: boolean): void {
  paused = pause;
  toggle.textContent = pause ? 'Resume' : 'Pause';
}

export async function runLoop(): Promise<never> {
  sliders.forEach((slider, tank) => {
    const showValue = (): void => {
      byId(`setpoint-${tank}-value`).textContent = `${slider.valueAsNumber.toFixed(1)} cm`;
    };
    slider.oninput = showValue;
    showValue();
  });
  toggle.onclick = (): void => pauseLoop(!paused);
  byId('loop-spike').onclick = (): void => {
    incidents.spike = true;
  };
  for (const [incident, undo] of [
    ['load', 'Remove the load'],
    ['lost', 'Restore sensor 1'],
  ] as const) {
    const button = byId(`loop-${incident}`);
    const label = button.textContent;
    button.onclick = (): void => {
      incidents[incident] = !incidents[incident];
      button.textContent = incidents[incident] ? undo : label;
    };
  }
  const draw = createCharts();
  for (;;) {
    const frame = new Promise((resolve) => setTimeout(resolve, FRAME_MS));
    try {
      if (!paused) await advance(draw);
    } catch (error) {
      showError(status, error);
      pauseLoop(true);
    }
    await frame;
  }
}
