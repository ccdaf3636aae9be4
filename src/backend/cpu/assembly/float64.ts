// `HostKernels` in ../kernels.ts.
export { transpose } from './copy';
export * from './float32';
export { reflectRows, thereAndBack } from './matvec';
export { eliminate, exchange, indexOfLargest, storePanel } from './pivoting';
export { choleskyBlock, invertBlock, keepTrapezoid, solveBlock, solveVector } from './triangular';
export { combinePicked, deleteFromFactor, solveBackward, solveForward } from './updating';
export { clear, demote, largest, rotate, stream, touch, transfer } from './vector';
