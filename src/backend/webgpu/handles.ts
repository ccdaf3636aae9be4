import type { Step, Vector } from '../backend.js';
import type { Dispatch } from './context.js';

export interface DeviceVector extends Vector {
  readonly buffer: GPUBuffer;
}

export interface DeviceStep extends Step {
  readonly dispatches: readonly Dispatch[];
}

export function bufferOf(vector: Vector): GPUBuffer {
  return (vector as DeviceVector).buffer;
}

export function stepOf(label: string, dispatches: readonly Dispatch[]): DeviceStep {
  return { label, dispatches };
}
