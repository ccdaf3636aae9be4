import { adviseFirst, type FirstAdvice } from '../../api/check/prediction.js';
import { InputError, LimitError } from '../../errors.js';
import type { FileTable } from '../table.js';
import type { Roles } from './column-roles.js';
import { type Draft, dataOf, draftProblem, type Wanted } from './draft.js';

export type AdvisedDraft = Draft & Pick<FirstAdvice, 'error' | 'holdingError'>;

/** The draft without its bad readings, and with the predictor and the past that `check` recommends for it. */
export async function draftWithAdvice(
  log: FileTable,
  roles: Roles,
  wanted: Wanted,
  signal?: AbortSignal,
): Promise<AdvisedDraft> {
  const first = draftProblem(log, roles, wanted);
  const problem = { ...first.settings, data: dataOf(log, roles, { ...first, time: undefined }) };
  // A record that is too poor to judge still gets its file, and `check` then says what is wrong with it.
  const advice = await adviseFirst(problem, wanted.past !== undefined, { signal }).catch((error) => {
    if (error instanceof InputError || error instanceof LimitError) return undefined;
    throw error;
  });
  if (!advice) return first;
  const { badReadings, recommended, ...errors } = advice;
  const bad = badReadings.map(({ experiment, sample, channel }) => ({
    row: first.pieces[experiment].start + sample,
    column: roles.outputs[channel],
  }));
  const { horizon, past } = { ...problem, ...recommended };
  const draft = draftProblem(
    log,
    roles,
    { ...wanted, resample: first.resample, horizon, past: past as number | undefined },
    bad,
  );
  return { ...draft, ...errors, settings: { ...recommended, ...draft.settings, ...recommended } };
}
