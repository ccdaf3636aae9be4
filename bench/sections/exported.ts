// What an exported controller takes of a Cortex-M4.
import { exportController } from 'webdeepc/export';
import { outputProblem } from '../../test/support/plants.js';
import { type BoardRun, runOnCortexM4 } from '../support/cortex-m4.js';
import { count, type Findings, faultAbove, figure, scientific, table } from '../support/report.js';
import { median, quantile } from '../support/statistics.js';

const u = { min: -1, max: 1 };
const moves = { Q: 1, R: 0, deltaR: 0.1 };
const CASES = {
  '`l2`, bounded inputs': { regularization: { l2: 1, slack: 1e4 }, weights: { Q: 1, R: 0.01 }, bounds: { u } },
  '`recursive`, `integralGain`': { predictor: 'recursive', integralGain: 0.2, weights: moves, bounds: { u } },
  '`recursive`, limited rates': {
    predictor: 'recursive',
    weights: moves,
    bounds: { u, deltaU: { min: -0.2, max: 0.2 } },
  },
  '`subspace`, soft outputs': {
    predictor: 'subspace',
    weights: moves,
    bounds: { u, y: { max: 0.5, soft: { l2: 20 } } },
  },
} as const;

const kibibytes = (bytes: number): string => `${figure(bytes / 1024)} KiB`;

export async function exported(): Promise<Findings> {
  const { problem } = outputProblem({ horizon: 30, samples: 400, noise: 0.01 });
  const rows: (BoardRun & { name: string; ramBytes: number; gap: number })[] = [];
  for (const [name, settings] of Object.entries(CASES)) {
    const { files, ramBytes, check } = await exportController({ ...problem, ...settings }, { precision: 'float32' });
    rows.push({ name, ramBytes, gap: check.float32Gap, ...runOnCortexM4(files, '-O2') });
  }
  return {
    tables: [
      table('Two inputs, two outputs, a past of 4 and a horizon of 30, in float32 at -O2', rows, {
        controller: (row) => row.name,
        flash: (row) => kibibytes(row.flashBytes),
        RAM: (row) => kibibytes(row.ramBytes),
        'median instructions': (row) => figure(median(row.instructions)),
        '90th percentile': (row) => figure(quantile(row.instructions, 0.9)),
        most: (row) => figure(Math.max(...row.instructions)),
        'gap to float64': (row) => scientific(row.gap),
      }),
    ],
    faults: rows.flatMap((row) => faultAbove(0, row.wrongSteps, `The number of wrong steps of ${row.name}`, count)),
    notes: [],
  };
}
