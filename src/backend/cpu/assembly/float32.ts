// What both precisions export: `Kernels` in ../kernels.ts.
export { sumOverBlocks, sumOverChannels } from './diagonal';
export { sumForBlock } from './diagonal-block';
export { multiplyTile } from './gemm';
export { combineBand, combineColumns, dotRows, pairProducts, sumBands } from './matvec';
export { setThread } from './thread';
export { fromSpectra, toSpectra } from './transform';
export { addScaled, dot, setScaled, weigh } from './vector';
