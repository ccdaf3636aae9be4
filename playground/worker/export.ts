import type { ExportedController, ExportOptions } from 'webdeepc/export';
import { startJob } from './job.js';
import { lastProblem } from './log.js';

type Archive = Omit<ExportedController, 'files'> & { zip: Uint8Array<ArrayBuffer> };

/** The controller of the plan on show, as C. */
export async function exportArchive(precision: ExportOptions['precision']): Promise<Archive> {
  const signal = startJob();
  const [{ exportController }, { strToU8, zipSync }] = await Promise.all([import('webdeepc/export'), import('fflate')]);
  const { files, ...figures } = await exportController(lastProblem(), { precision, signal });
  const entries = Object.entries(files).map(([name, text]) => [name, strToU8(text)]);
  return { ...figures, zip: zipSync(Object.fromEntries(entries)).slice() };
}
