// Real signals to and from the tiled half spectra of ../../spectra.ts. An item is a group of LANES signals.
//
// With `starts` 0, the signals are the columns of a row-major array of `count` rows. Otherwise signal i runs from entry
// starts[i] to starts[i + 1] of one vector. `factors` holds the FFT's twiddles, then the twists exp(iπj / size).
// `work` has 64 · points bytes a thread.
import { copyStrided, deinterleave, interleave, transposeSquare } from './copy';
import { fft, putRotated } from './fft';
import { add, BYTES, ENTRY, LANES, mul, type Real, splat, sub } from './real';
import { thread } from './thread';

function startOf(starts: usize, signal: usize): usize {
  return load<u32>(starts + signal * 4) as usize;
}

function lengthOf(starts: usize, signal: usize): usize {
  return startOf(starts, signal + 1) - startOf(starts, signal);
}

function isEven(starts: usize, signal: usize, lanes: usize): bool {
  for (let lane: usize = 1; lane < lanes; lane++) {
    if (lengthOf(starts, signal + lane) !== lengthOf(starts, signal)) return false;
  }
  return true;
}

function gather(vectors: usize, samples: usize, signals: usize, count: usize, starts: usize, signal: usize): void {
  const lanes = min(LANES, signals - signal);
  if (starts === 0) {
    interleave(vectors, 16, samples + signal * BYTES, BYTES, signals * BYTES, lanes, count);
    return;
  }
  const together = isEven(starts, signal, lanes) ? lanes : 1;
  for (let lane: usize = 0; lane < lanes; lane += together) {
    const length = lengthOf(starts, signal + lane);
    const from = samples + startOf(starts, signal + lane) * BYTES;
    interleave(vectors + lane * BYTES, 16, from, length * BYTES, BYTES, together, length);
  }
}

function scatter(vectors: usize, samples: usize, signals: usize, count: usize, starts: usize, signal: usize): void {
  const lanes = min(LANES, signals - signal);
  if (starts === 0) {
    deinterleave(vectors, 16, samples + signal * BYTES, BYTES, signals * BYTES, lanes, count);
    return;
  }
  const together = isEven(starts, signal, lanes) ? lanes : 1;
  for (let lane: usize = 0; lane < lanes; lane += together) {
    const length = lengthOf(starts, signal + lane);
    const to = samples + startOf(starts, signal + lane) * BYTES;
    deinterleave(vectors + lane * BYTES, 16, to, length * BYTES, BYTES, together, length);
  }
}

function storeTiles(entries: usize, tileStride: usize, spectrum: usize, points: usize, lanes: usize): void {
  for (let k: usize = 0; k < points; k += LANES) {
    const re = entries + (k / 4) * tileStride + (k % 4) * BYTES;
    const point = spectrum + k * 32;
    if (lanes === LANES) {
      transposeSquare(re, ENTRY, point, 32);
      transposeSquare(re + ENTRY / 2, ENTRY, point + 16, 32);
    } else {
      for (let half: usize = 0; half < lanes * 2; half++) {
        copyStrided(re + half * (ENTRY / 2), BYTES, point + (half % 2) * 16 + (half / 2) * BYTES, 32, LANES);
      }
    }
  }
}

/**
 * Swaps real and imaginary parts, which makes the forward FFT an inverse one. A short last group reads on into the
 * next tile, or the padding after the last; those lanes are dropped.
 */
function loadTilesSwapped(spectrum: usize, entries: usize, tileStride: usize, points: usize): void {
  for (let k: usize = 0; k < points; k += LANES) {
    const re = entries + (k / 4) * tileStride + (k % 4) * BYTES;
    transposeSquare(spectrum + k * 32 + 16, 32, re, ENTRY);
    transposeSquare(spectrum + k * 32, 32, re + ENTRY / 2, ENTRY);
  }
}

function twist(to: usize, real: usize, points: usize, twists: usize): void {
  for (let j: usize = 0; j < points; j++) {
    putRotated(to + j * 32, v128.load(real + j * 16), v128.load(real + 16 * (points + j)), twists + BYTES * 2 * j);
  }
}

/** Undoes the swap, the twist and the FFT's gain, for the first `count` samples at least. */
function untwist(real: usize, from: usize, points: usize, twists: usize, count: usize): void {
  const gain = splat(1 / (points as f64));
  for (let j: usize = 0; j < min(points, count); j++) {
    const cos = mul(gain, v128.load_splat<Real>(twists + BYTES * 2 * j));
    const sin = mul(gain, v128.load_splat<Real>(twists + BYTES * 2 * j, BYTES));
    const im = v128.load(from + j * 32);
    const re = v128.load(from + j * 32, 16);
    v128.store(real + j * 16, add(mul(re, cos), mul(im, sin)));
    v128.store(real + 16 * (points + j), sub(mul(im, cos), mul(re, sin)));
  }
}

export function toSpectra(
  first: usize,
  end: usize,
  points: usize,
  factors: usize,
  work: usize,
  samples: usize,
  signals: usize,
  count: usize,
  starts: usize,
  tiles: usize,
  tileStride: usize,
): void {
  const real = work + thread * 64 * points;
  const twisted = real + points * 32;
  for (let signal = first * LANES; signal < end * LANES; signal += LANES) {
    memory.fill(real, 0, points * 32);
    gather(real, samples, signals, count, starts, signal);
    twist(twisted, real, points, factors + BYTES * 2 * points);
    const spectrum = fft(twisted, real, points, factors);
    storeTiles(tiles + signal * ENTRY, tileStride, spectrum, points, min(LANES, signals - signal));
  }
}

/** With `starts`, `count` is the longest signal's length. */
export function fromSpectra(
  first: usize,
  end: usize,
  points: usize,
  factors: usize,
  work: usize,
  samples: usize,
  signals: usize,
  count: usize,
  starts: usize,
  tiles: usize,
  tileStride: usize,
): void {
  const spectrum = work + thread * 64 * points;
  const spare = spectrum + points * 32;
  for (let signal = first * LANES; signal < end * LANES; signal += LANES) {
    loadTilesSwapped(spectrum, tiles + signal * ENTRY, tileStride, points);
    const twisted = fft(spectrum, spare, points, factors);
    const real = twisted === spare ? spectrum : spare;
    untwist(real, twisted, points, factors + BYTES * 2 * points, count);
    scatter(real, samples, signals, count, starts, signal);
  }
}
