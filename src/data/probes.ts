// Random vectors whose products with H the host knows in float64. They show the error of any other product, since
// p'(Hz) = (H'p)'z. Each probe is a Kronecker product, so one pass over the samples gives its image with no transform.
// - Freivalds, "Probabilistic machines can use less running time", Information Processing 77 (1977), 839-842.
// - Bujanović and Kressner, "Norm and trace estimation with random rank-one vectors", SIAM Journal on Matrix Analysis
//   and Applications 42 (2021), 202-223.
import { type Dense, type Host, rowOf, submatrix } from '../backend/host.js';
import type { Signals } from '../backend/spectra.js';
import { Random } from '../random.js';
import { countWindows } from './signals.js';

/** All four understate an error fifty times with a chance below 1e-4, and each further factor of ten gains three digits. */
const PROBES = 4;
/** The longest period of a probe of the columns, over the depth. Neighbouring periods share `depth` samples. */
const PERIOD = 8;

/** Estimates the norm of the error in `output`, a product with `input`. NaN if either has one. */
export type ErrorEstimate = (input: Float64Array, output: Float64Array) => number;

/** Takes in every sample once, and then gives an estimate. */
export interface Sketch {
  add(experiment: number, start: number, samples: Dense): void;
  finish(): ErrorEstimate;
}

function gaussian(host: Host, random: Random, columns: number): Dense {
  const matrix = host.matrix(PROBES, columns);
  for (let i = 0; i < matrix.data.length; i++) matrix.data[i] = random.normal();
  return matrix;
}

function estimateBy(host: Host, probes: Dense, images: Dense): ErrorEstimate {
  const gaps = host.vector(PROBES);
  return (input, output) => {
    host.multiplyVector(gaps, probes, output);
    host.multiplyVector(gaps, images, input, { scale: -1, accumulate: true });
    return Math.hypot(...gaps) / Math.sqrt(PROBES);
  };
}

/** For Hz. A probe weighs the stages and the channels, so its image is a filtered mix of the channels. */
export function sketchOfRows(host: Host, { channels, lengths }: Signals, depth: number): Sketch {
  const random = new Random(1);
  const [ofStages, ofChannels] = [depth, channels].map((size) => gaussian(host, random, size));
  const scratch = host.scope();
  const mixes = lengths.map((length) => scratch.matrix(PROBES, length));
  return {
    add(experiment, start, samples): void {
      for (let k = 0; k < PROBES; k++)
        host.multiplyVector(rowOf(mixes[experiment], k).subarray(start), samples, rowOf(ofChannels, k));
    },
    finish(): ErrorEstimate {
      const [probes, images] = [depth * channels, countWindows(lengths, depth)].map((n) => host.matrix(PROBES, n));
      for (let k = 0; k < PROBES; k++) {
        const weights = rowOf(ofStages, k);
        for (const [stage, weight] of weights.entries())
          host.setScaled(rowOf(probes, k).subarray(stage * channels), weight, rowOf(ofChannels, k));
        let image = rowOf(images, k);
        for (const mix of mixes) {
          const columns = countWindows([mix.columns], depth);
          host.multiplyVector(image, { data: rowOf(mix, k), rows: depth, columns, stride: 1 }, weights, {
            transpose: true,
          });
          image = image.subarray(columns);
        }
      }
      scratch.dispose();
      return estimateBy(host, probes, images);
    },
  };
}

/** Neighbouring columns, on which each probe is a multiple of its pattern. */
interface Period {
  readonly start: number;
  readonly firstColumn: number;
  readonly columns: number;
  readonly gains: readonly number[];
}

/** Their lengths are powers of two, so that few differ. The last of an experiment overlaps the one before. */
function cutPeriods(lengths: readonly number[], depth: number, random: Random): Period[][] {
  let before = 0;
  return lengths.map((length) => {
    const available = countWindows([length], depth);
    const columns = 2 ** Math.floor(Math.log2(Math.min(available, PERIOD * depth)));
    const periods = Array.from({ length: available && Math.ceil(available / columns) }, (_, i) => {
      const start = Math.min(i * columns, available - columns);
      return {
        start,
        firstColumn: before + start,
        columns,
        gains: Array.from({ length: PROBES }, () => random.normal()),
      };
    });
    before += available;
    return periods;
  });
}

/** For H'v. A probe repeats a pattern with random gains, so its image is that of the record folded onto one period. */
export function sketchOfColumns(host: Host, { channels, lengths }: Signals, depth: number): Sketch {
  const random = new Random(2);
  const periods = cutPeriods(lengths, depth, random);
  const scratch = host.scope();
  const patterns = gaussian(scratch, random, PERIOD * depth);
  const allPeriods = periods.flat();
  const spans = new Set(allPeriods.map(({ columns }) => columns));
  const folds = new Map([...spans].map((span) => [span, scratch.matrix(PROBES, (span + depth - 1) * channels)]));
  return {
    add(experiment, start, { data, rows }): void {
      const own = periods[experiment];
      if (own.length === 0) return;
      const span = own[0].columns;
      const fold = folds.get(span) as Dense;
      for (let i = Math.max(0, Math.floor((start - depth + 1) / span)); own[i]?.start < start + rows; i++) {
        const [first, end] = [Math.max(start, own[i].start), Math.min(start + rows, own[i].start + span + depth - 1)];
        const shared = data.subarray((first - start) * channels, (end - start) * channels);
        for (const [k, gain] of own[i].gains.entries())
          host.addScaled(rowOf(fold, k).subarray((first - own[i].start) * channels), gain, shared);
      }
    },
    finish(): ErrorEstimate {
      const [probes, images] = [countWindows(lengths, depth), depth * channels].map((n) => host.matrix(PROBES, n));
      for (let k = 0; k < PROBES; k++) {
        const pattern = rowOf(patterns, k);
        for (const { firstColumn, columns, gains } of allPeriods)
          host.addScaled(rowOf(probes, k).subarray(firstColumn), gains[k], pattern.subarray(0, columns));
        for (const [span, fold] of folds) {
          const windows = { data: rowOf(fold, k), rows: span, columns: images.columns, stride: channels };
          host.multiplyVector(rowOf(images, k), windows, pattern, { transpose: true, accumulate: true });
        }
      }
      scratch.dispose();
      return estimateBy(host, probes, images);
    },
  };
}

/** The same signals, whose samples go to the sketches as they are first read. They must be read in order. */
export function sketching({ channels, lengths, read }: Signals, sketches: readonly Sketch[]): Signals {
  const seen = lengths.map(() => 0);
  return {
    channels,
    lengths,
    read(experiment, start, count, out): void {
      read(experiment, start, count, out);
      const known = Math.max(0, seen[experiment] - start);
      if (known >= count) return;
      const all = { data: out, rows: count, columns: channels, stride: channels };
      for (const sketch of sketches)
        sketch.add(experiment, start + known, submatrix(all, known, 0, count - known, channels));
      seen[experiment] = start + count;
    },
  };
}
