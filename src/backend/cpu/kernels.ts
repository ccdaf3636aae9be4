import binaries from 'virtual:cpu-kernels';
import { BackendError } from '../../errors.js';
import type { Precision } from '../backend.js';
import { decodeBase64 } from './platform.js';

/** Kernels whose first two arguments are a range of items, so that threads can share them. */
export type RangeKernel =
  | 'combineBand'
  | 'combineColumns'
  | 'demote'
  | 'dotRows'
  | 'fromSpectra'
  | 'multiplyTile'
  | 'pairProducts'
  | 'reflectRows'
  | 'solveBlock'
  | 'stream'
  | 'sumForBlock'
  | 'sumOverBlocks'
  | 'sumOverChannels'
  | 'thereAndBack'
  | 'toSpectra'
  | 'touch';

/** The exports of assembly/float32.ts, which describes them. Arrays are addresses, and flags are 0 or 1. */
export interface Kernels {
  setThread(index: number, scratch: number): void;
  dot(x: number, y: number, length: number): number;
  addScaled(y: number, scale: number, x: number, length: number): void;
  setScaled(y: number, scale: number, x: number, length: number): void;
  weigh(y: number, scale: number, weights: number, x: number, length: number, accumulate: number): void;
  sumBands(y: number, partials: number, bands: number, columns: number, scale: number, accumulate: number): void;
}

type Panel = [a: number, stride: number, size: number, panel: number];
type Picked = [table: number, stride: number, columns: number, picks: number, weights: number, count: number];

/** The exports of assembly/float64.ts. */
export interface HostKernels extends Kernels {
  rotate(x: number, y: number, cosine: number, sine: number, length: number): void;
  clear(address: number, bytes: number): void;
  largest(x: number, length: number): number;
  transfer(
    ...args: [
      b: number,
      bStep: number,
      a: number,
      aStep: number,
      rows: number,
      columns: number,
      weights: number,
      scale: number,
      accumulate: number,
    ]
  ): void;
  transpose(b: number, bStep: number, a: number, aStep: number, rows: number, columns: number): void;
  choleskyBlock(a: number, stride: number, size: number): number;
  invertBlock(a: number, stride: number, size: number): void;
  solveVector(lower: number, stride: number, size: number, b: number, transpose: number): void;
  keepTrapezoid(a: number, stride: number, size: number, rank: number): void;
  indexOfLargest(values: number, first: number, end: number): number;
  exchange(...args: [...Panel, diagonal: number, start: number, j: number, p: number]): void;
  eliminate(...args: [...Panel, diagonal: number, start: number, j: number]): void;
  storePanel(...args: [...Panel, start: number, width: number]): void;
  combinePicked(...args: [y: number, start: number, scale: number, ...Picked]): void;
  solveForward(r: number, stride: number, size: number, b: number): void;
  solveBackward(r: number, stride: number, size: number, b: number): void;
  deleteFromFactor(r: number, stride: number, size: number, index: number): void;
}

export type Modules = Record<Precision, WebAssembly.Module>;

export interface Instances {
  float32: Kernels;
  float64: HostKernels;
}

export const BYTES: Record<Precision, number> = { float32: 4, float64: 8 };

/** The longest side of a tile in the matrix product. */
export const LARGEST_TILE = 256;

/** A thread's own memory: two packed operands of 2 KiB a line, and a little more. */
export const SCRATCH_BYTES = 2 * LARGEST_TILE * 2048 + 4096;

export function supportsKernels(): boolean {
  return typeof WebAssembly === 'object' && WebAssembly.validate(decodeBase64(binaries.float32));
}

let compiled: Modules | undefined;

/** The modules are so small that compiling them in the background would take longer. */
export function loadModules(): Modules {
  try {
    compiled ??= {
      float32: new WebAssembly.Module(decodeBase64(binaries.float32)),
      float64: new WebAssembly.Module(decodeBase64(binaries.float64)),
    };
    return compiled;
  } catch (cause) {
    const advice = "WebAssembly with SIMD is needed; a page's Content-Security-Policy must allow 'wasm-unsafe-eval'";
    throw new BackendError('no_simd', `The CPU kernels do not compile here (${cause}). ${advice}.`, { cause });
  }
}

export function instantiate(modules: Modules, memory: WebAssembly.Memory): Instances {
  const exportsOf = (module: WebAssembly.Module): unknown =>
    new WebAssembly.Instance(module, { env: { memory } }).exports;
  return { float32: exportsOf(modules.float32) as Kernels, float64: exportsOf(modules.float64) as HostKernels };
}
