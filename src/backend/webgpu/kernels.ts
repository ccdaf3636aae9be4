import { wgsl } from 'wgsl-preprocessor/wgsl-preprocessor.js';
import checksum from '../../../shaders/checksum.wgsl';
import factorPanel from '../../../shaders/factor-panel.wgsl';
import fftPass from '../../../shaders/fft-pass.wgsl';
import fftWorkgroup from '../../../shaders/fft-workgroup.wgsl';
import gather from '../../../shaders/gather.wgsl';
import fft from '../../../shaders/include/fft.wgsl';
import float64 from '../../../shaders/include/float64.wgsl';
import grid from '../../../shaders/include/grid.wgsl';
import lbfgs from '../../../shaders/include/lbfgs.wgsl';
import matrix from '../../../shaders/include/matrix.wgsl';
import reduce from '../../../shaders/include/reduce.wgsl';
import spectra from '../../../shaders/include/spectra.wgsl';
import tile from '../../../shaders/include/tile.wgsl';
import lbfgsAdvance from '../../../shaders/lbfgs-advance.wgsl';
import lbfgsDirection from '../../../shaders/lbfgs-direction.wgsl';
import lbfgsDots from '../../../shaders/lbfgs-dots.wgsl';
import lbfgsLineSearch from '../../../shaders/lbfgs-line-search.wgsl';
import lbfgsProducts from '../../../shaders/lbfgs-products.wgsl';
import lbfgsRecursion from '../../../shaders/lbfgs-recursion.wgsl';
import lbfgsRemember from '../../../shaders/lbfgs-remember.wgsl';
import lbfgsReset from '../../../shaders/lbfgs-reset.wgsl';
import matrixProduct from '../../../shaders/matrix-product.wgsl';
import matrixTransposeProduct from '../../../shaders/matrix-transpose-product.wgsl';
import preciseProduct from '../../../shaders/precise-product.wgsl';
import spectraMultiply from '../../../shaders/spectra-multiply.wgsl';
import spectraMultiplyBlock from '../../../shaders/spectra-multiply-block.wgsl';
import tiledProduct from '../../../shaders/tiled-product.wgsl';
import transfer from '../../../shaders/transfer.wgsl';
import weigh from '../../../shaders/weigh.wgsl';
import { COMPUTE_STAGE } from './flags.js';

/** Each kernel's source, after what it includes. */
export const SOURCES = {
  checksum: [grid, checksum],
  'factor-panel': [grid, factorPanel],
  'fft-pass': [grid, float64, fft, fftPass],
  'fft-workgroup': [grid, float64, fft, fftWorkgroup],
  gather: [grid, gather],
  'lbfgs-advance': [grid, lbfgs, lbfgsAdvance],
  'lbfgs-direction': [grid, lbfgs, lbfgsDirection],
  'lbfgs-dots': [grid, reduce, lbfgs, lbfgsDots],
  'lbfgs-line-search': [grid, lbfgs, lbfgsLineSearch],
  'lbfgs-products': [grid, reduce, lbfgs, lbfgsProducts],
  'lbfgs-recursion': [grid, lbfgs, lbfgsRecursion],
  'lbfgs-remember': [grid, lbfgs, lbfgsRemember],
  'lbfgs-reset': [grid, lbfgs, lbfgsReset],
  'matrix-product': [grid, reduce, matrix, matrixProduct],
  'matrix-transpose-product': [grid, reduce, matrix, matrixTransposeProduct],
  'precise-product': [grid, float64, tile, preciseProduct],
  'spectra-multiply': [grid, spectra, spectraMultiply],
  'spectra-multiply-block': [grid, spectra, spectraMultiplyBlock],
  'tiled-product': [grid, tile, tiledProduct],
  transfer: [grid, transfer],
  weigh: [grid, weigh],
};

export type KernelName = keyof typeof SOURCES;

export interface Variant {
  name: KernelName;
  /** The conditions of the source's `#if` lines. */
  switches: Record<string, boolean>;
  /** The values of its `override` constants. */
  constants: Record<string, number>;
}

/** A pipeline, with what its source declares, so that callers supply buffers and parameters by name. */
export interface Kernel {
  /** Absent until it is compiled, which goes on in the background and resolves to the failure, if any. */
  pipeline?: GPUComputePipeline;
  compiling?: Promise<unknown>;
  layout: GPUBindGroupLayout;
  bindings: { name: string; binding: number; type: GPUBufferBindingType }[];
  /** The members of `struct Params`, each a u32 or an f32. */
  params: { name: string; float: boolean }[];
}

const BINDING_TYPES: Record<string, GPUBufferBindingType> = {
  uniform: 'uniform',
  'storage, read': 'read-only-storage',
  'storage, read_write': 'storage',
};

/** The preprocessor is a template tag, so the text is cut at its placeholders as a template literal would be. */
function preprocess({ name, switches }: Variant): string {
  const pieces = SOURCES[name].join('\n').split(/\$\{(\w+)\}/);
  const strings = pieces.filter((_, i) => i % 2 === 0);
  return wgsl(strings, ...pieces.filter((_, i) => i % 2 === 1).map((condition) => switches[condition]));
}

function declarationsOf(code: string): Pick<Kernel, 'bindings' | 'params'> {
  const variables = [...code.matchAll(/@binding\((\d+)\) var<([^>]+)> (\w+)/g)];
  const members = [...(code.match(/struct Params \{[^}]*/)?.[0] ?? '').matchAll(/(\w+): ([uf])32/g)];
  return {
    bindings: variables.map(([, binding, space, name]) => ({
      name,
      binding: Number(binding),
      type: BINDING_TYPES[space],
    })),
    params: members.map(([, name, kind]) => ({ name, float: kind === 'f' })),
  };
}

export function compileKernel(device: GPUDevice, variant: Variant): Kernel {
  const label = `webdeepc ${variant.name}`;
  const code = preprocess(variant);
  const { bindings, params } = declarationsOf(code);
  const layout = device.createBindGroupLayout({
    label,
    entries: bindings.map(({ binding, type }) => ({ binding, visibility: COMPUTE_STAGE, buffer: { type } })),
  });
  const kernel: Kernel = { layout, bindings, params };
  const pending = device.createComputePipelineAsync({
    label,
    layout: device.createPipelineLayout({ label, bindGroupLayouts: [layout] }),
    compute: { module: device.createShaderModule({ label, code }), entryPoint: 'main', constants: variant.constants },
  });
  kernel.compiling = pending.then(
    (pipeline) => {
      kernel.pipeline = pipeline;
    },
    (failure: unknown) => failure,
  );
  return kernel;
}
