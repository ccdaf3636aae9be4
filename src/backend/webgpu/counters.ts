/** What one back end has done so far, for tests and benchmarks. */
export interface Counters {
  dispatches: number;
  submissions: number;
  readBacks: number;
  buffersCreated: number;
  buffersLive: number;
  /** Only those that no earlier back end on the device had compiled. */
  pipelinesCompiled: number;
  bytesLive: number;
  bytesUploaded: number;
  bytesReadBack: number;
  /** The dispatches' memory traffic, estimated from their shapes. Precise products count their arithmetic. */
  bytesMoved: number;
  /** The device's own time for `run`, where timestamps were asked for and are offered. */
  gpuSeconds?: number;
}

export function zeroCounters(): Counters {
  return {
    dispatches: 0,
    submissions: 0,
    readBacks: 0,
    buffersCreated: 0,
    buffersLive: 0,
    pipelinesCompiled: 0,
    bytesLive: 0,
    bytesUploaded: 0,
    bytesReadBack: 0,
    bytesMoved: 0,
  };
}
