import binaries from 'virtual:cpu-kernels';
import { BackendError } from '../../errors.js';
import type { Precision } from '../backend.js';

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
  | 'sumOverBlocks'
  | 'sumOverChannels'
  | 'toSpectra';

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

/** The exports of assembly/float64.ts. */
export interface HostKernels extends Kernels {
  rotate(x: number, y: number, cosine: number, sine: number, length: number): void;
  choleskyBlock(a: number, stride: number, size: number): number;
  invertBlock(a: number, stride: number, size: number): void;
  solveVector(lower: number, stride: number, size: number, b: number, transpose: number): void;
  keepTrapezoid(a: number, stride: number, size: number, rank: number): void;
  indexOfLargest(values: number, first: number, end: number): number;
  exchange(...args: [...Panel, diagonal: number, start: number, j: number, p: number]): void;
  eliminate(...args: [...Panel, diagonal: number, start: number, j: number]): void;
  storePanel(...args: [...Panel, start: number, width: number]): void;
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

function decode(base64: string): Uint8Array<ArrayBuffer> {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

export function supportsKernels(): boolean {
  return typeof WebAssembly === 'object' && WebAssembly.validate(decode(binaries.float32));
}

async function compile(): Promise<Modules> {
  try {
    const [float32, float64] = await Promise.all([
      WebAssembly.compile(decode(binaries.float32)),
      WebAssembly.compile(decode(binaries.float64)),
    ]);
    return { float32, float64 };
  } catch (cause) {
    const advice = "WebAssembly with SIMD is needed; a page's Content-Security-Policy must allow 'wasm-unsafe-eval'";
    throw new BackendError('no_simd', `The CPU kernels do not compile here (${cause}). ${advice}.`, { cause });
  }
}

let compiled: Promise<Modules> | undefined;

export function loadModules(): Promise<Modules> {
  compiled ??= compile();
  return compiled;
}

export async function instantiate(modules: Modules, memory: WebAssembly.Memory): Promise<Instances> {
  const exportsOf = async (module: WebAssembly.Module): Promise<unknown> =>
    (await WebAssembly.instantiate(module, { env: { memory } })).exports;
  return {
    float32: (await exportsOf(modules.float32)) as Kernels,
    float64: (await exportsOf(modules.float64)) as HostKernels,
  };
}
