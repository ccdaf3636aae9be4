// What a record shows of itself, whatever is asked of it.

import type { Checkpoint } from '../backend/backend.js';
import type { Recording } from '../data/recording.js';
import type { CheckedProblem } from '../problem/checked.js';
import type { Warning } from '../types.js';
import { aboutBadReadings } from './bad-readings.js';

export async function aboutRecord(
  _recording: Recording,
  problem: CheckedProblem,
  _checkpoint: Checkpoint,
): Promise<Warning[]> {
  return aboutBadReadings(problem);
}
