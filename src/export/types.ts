import type { Warning } from '../types.js';

export interface ExportOptions {
  /** A C identifier, which starts the names of the files and functions. Default `rig`. */
  name?: string;
  /** Default `float64`. */
  precision?: 'float64' | 'float32';
  threads?: number;
  signal?: AbortSignal;
}

/** What the export found by running its own C. A gap is a share of an input's size in the record. */
export interface ExportCheck {
  steps: number;
  /** The largest gap between the float64 code and `controller.step`. */
  float64Gap: number;
  /** The largest gap between the float32 code and the float64 code. */
  float32Gap: number;
  /** Why float32 is refused. Absent where it is good enough. */
  float32Fault?: string;
  /** The largest gap to `controller.step` on infeasible steps, which the two others leave out. */
  infeasibleGap: number;
  /** Steps that `controller.step` answered and the exported code could not verify. */
  unverified: number;
  /** The most that a step took. Operations are floating-point ones. */
  iterations: number;
  operations: number;
}

export interface ExportedController {
  /** The text of each file by its name: the header, the controller, and its self-test. */
  files: Record<string, string>;
  precision: 'float64' | 'float32';
  /** Tables and code, and state and stack. The code and the stack are as on a Cortex-M4. */
  flashBytes: number;
  ramBytes: number;
  /** What no step can exceed. */
  maxIterations: number;
  maxOperations: number;
  check: ExportCheck;
  /** Those of `controller.warnings`. */
  warnings: Warning[];
}
