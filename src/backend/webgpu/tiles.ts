import type { Update } from '../host.js';
import type { Context, KernelChoice, Launch } from './context.js';

/** As in shaders/include/tile.wgsl. */
export const TILE = { rows: 64, columns: 32, group: 128 };

/** A factor of a product: the rows of the left one, or the columns of the right one, are its lines. */
export interface Operand {
  readonly buffer: GPUBuffer;
  readonly offset: number;
  readonly lineStep: number;
  readonly termStep: number;
}

export interface TiledProduct extends Update {
  readonly a: Operand;
  readonly b: Operand;
  readonly c: { readonly buffer: GPUBuffer; readonly offset: number; readonly stride: number };
  readonly rows: number;
  readonly columns: number;
  readonly terms: number;
  readonly symmetric?: boolean;
  readonly lowerA?: boolean;
  readonly upperA?: boolean;
}

export function tilesIn(rows: number, columns: number): number {
  return Math.ceil(rows / TILE.rows) * Math.ceil(columns / TILE.columns);
}

/** What the launches of both tiled kernels share, for `tiles` tiles of at most `terms` terms. */
export function tiledLaunch(
  { tuning }: Context,
  tiles: number,
  terms: number,
): Pick<Launch, 'switches' | 'group' | 'invocations' | 'traffic' | 'loops'> {
  return {
    switches: { cooperative: tuning.cooperative },
    group: TILE.group,
    invocations: tiles * TILE.group,
    traffic: tiles * (terms * (TILE.rows + TILE.columns) + TILE.rows * TILE.columns),
    loops: 2 * terms,
  };
}

export function tiledKernel({ tuning }: Context, aInC: boolean, bInC: boolean): KernelChoice {
  return { kernel: 'tiled-product', switches: { cooperative: tuning.cooperative, aInC, bInC }, group: TILE.group };
}

/** C (+)= scale · A B. Either factor may lie in another part of C's buffer. */
export function tiledProduct(context: Context, product: TiledProduct): Launch {
  const { a, b, c, rows, columns, terms, scale = 1, accumulate, symmetric, lowerA, upperA } = product;
  const [aInC, bInC] = [a.buffer === c.buffer, b.buffer === c.buffer];
  const { invocations, traffic, loops } = tiledLaunch(context, tilesIn(rows, columns), terms);
  const { kernel, switches, group } = tiledKernel(context, aInC, bInC);
  // Spelt out, as a factorisation makes thousands of these and spreading objects is slow.
  const params = {
    rows,
    columns,
    terms,
    aOffset: a.offset,
    aLineStep: a.lineStep,
    aTermStep: a.termStep,
    bOffset: b.offset,
    bLineStep: b.lineStep,
    bTermStep: b.termStep,
    cOffset: c.offset,
    cStride: c.stride,
    scale,
    accumulate,
    symmetric,
    lowerA,
    upperA,
  };
  const buffers = { a: aInC ? context.unused : a.buffer, b: bInC ? context.unused : b.buffer, c: c.buffer };
  return { kernel, switches, group, invocations, traffic, loops, params, buffers };
}
