// Writes the log that tanks.json reads.
//   node examples/record-tanks.mjs [samples] > examples/tanks.csv
import { createTanks, NAMES, recordExperiment, SAMPLE_SECONDS } from './four-tank-plant.mjs';

const { u, y } = recordExperiment(createTanks(), Number(process.argv[2] ?? 300));
console.log(['Time (s)', ...NAMES.u, ...NAMES.y].join(','));
u.forEach((volts, k) => {
  console.log([k * SAMPLE_SECONDS, ...[...volts, ...y[k]].map((value) => value.toFixed(3))].join(','));
});
