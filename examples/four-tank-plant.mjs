// The quadruple-tank process (K. H. Johansson, 2000) in its minimum-phase setting. Each of two pumps feeds one lower
// tank and the upper tank above the other. Only the lower levels are measured. The controller never sees this model.
import { createRandom } from './random.mjs';

export const SAMPLE_SECONDS = 5;
export const PUMP_VOLTS = { min: 0, max: 6 };
export const NAMES = { u: ['Pump 1 (V)', 'Pump 2 (V)'], y: ['Level 1 (cm)', 'Level 2 (cm)'] };

const GRAVITY = 981; // cm/s²
const TANK_AREA = [28, 32, 28, 32]; // cm²
const OUTLET_AREA = [0.071, 0.057, 0.071, 0.057]; // cm²
const PUMP_GAIN = [3.33, 3.35]; // cm³/s for each volt
const LOWER_SHARE = [0.7, 0.6];
const SENSOR_NOISE = 0.03; // cm
const SUBSTEPS = 20;

/** Starts near the levels that 3 V on both pumps holds. */
export function createTanks(seed = 1) {
  const random = createRandom(seed);
  let levels = [12.3, 12.8, 1.6, 1.4];
  return {
    measure: () => levels.slice(0, 2).map((level) => level + SENSOR_NOISE * random.normal()),

    /**
     * Runs the pumps for one sample.
     * @param {readonly number[]} volts
     */
    apply(volts) {
      const flow = volts.map((v, pump) => PUMP_GAIN[pump] * Math.min(PUMP_VOLTS.max, Math.max(PUMP_VOLTS.min, v)));
      for (let substep = 0; substep < SUBSTEPS; substep++) {
        const drain = levels.map((level, tank) => OUTLET_AREA[tank] * Math.sqrt(2 * GRAVITY * level));
        const feed = [
          LOWER_SHARE[0] * flow[0] + drain[2],
          LOWER_SHARE[1] * flow[1] + drain[3],
          (1 - LOWER_SHARE[1]) * flow[1],
          (1 - LOWER_SHARE[0]) * flow[0],
        ];
        const rise = feed.map((inflow, tank) => ((inflow - drain[tank]) / TANK_AREA[tank]) * SAMPLE_SECONDS);
        levels = levels.map((level, tank) => Math.max(0, level + rise[tank] / SUBSTEPS));
      }
    },
  };
}

/**
 * An experiment with random pump voltages. Row k holds a measurement and the input that was applied after it.
 * @param {ReturnType<typeof createTanks>} tanks
 * @param {number} samples
 */
export function recordExperiment(tanks, samples, seed = 2) {
  const random = createRandom(seed);
  /** @type {{ u: number[][], y: number[][] }} */
  const data = { u: [], y: [] };
  let volts = [3, 3];
  for (let k = 0; k < samples; k++) {
    // Holding each value for a while moves the slow levels well beyond the noise.
    volts = volts.map((held) => (random.uniform() < 0.4 ? 1 + 4 * random.uniform() : held));
    data.y.push(tanks.measure());
    data.u.push(volts);
    tanks.apply(volts);
  }
  return data;
}
