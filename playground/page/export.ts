import { byId, create, download, setStatus, showError } from './dom.js';
import type { SolverWorker } from './solver-worker.js';

/** Adds the download of the controller as C to those of the plan. */
export function addExportControls(worker: SolverWorker, status: HTMLElement): void {
  const options = ['float32', 'float64'].map((value) => create('option', { value }, [value]));
  const precision = create('select', { id: 'export-precision', ariaLabel: 'Precision of the C code' }, options);
  const button = create('button', { id: 'download-c', type: 'button' }, ['Download the controller (C)']);
  const kibibytes = (bytes: number): string => `${Math.ceil(bytes / 1024)} KiB`;
  // A change of the form withdraws the plan, and stops its export.
  const isWanted = (): boolean => !byId('plan').hidden;
  button.onclick = async (): Promise<void> => {
    button.disabled = true;
    setStatus(status, 'Exporting');
    try {
      const { zip, flashBytes, ramBytes, maxIterations } = await worker.call(
        'exportArchive',
        precision.value as 'float32' | 'float64',
      );
      if (!isWanted()) return;
      download('rig.zip', 'application/zip', zip);
      const memory = `${kibibytes(flashBytes)} of flash and ${kibibytes(ramBytes)} of RAM`;
      setStatus(status, `The controller needs ${memory}, and at most ${maxIterations} iterations a step.`);
    } catch (error) {
      if (isWanted()) showError(status, error);
    } finally {
      button.disabled = false;
    }
  };
  byId('download-report').after(button, precision);
}
