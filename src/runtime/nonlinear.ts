// The runtime's part of the nonlinear predictor. Only a problem that has that predictor loads it.
import type { Checkpoint } from '../backend/backend.js';
import { Coverage, type Departure } from '../data/kernel/coverage.js';
import { fitKernelModel } from '../data/kernel/fit.js';
import type { KernelModel } from '../data/kernel/model.js';
import { KernelStepModel } from '../data/kernel/step-model.js';
import { type Derived, lazily, type Recording } from '../data/recording.js';
import { recordedSignals } from '../data/signals.js';
import type { StepModel } from '../data/step-model.js';
import type { CheckedProblem } from '../problem/checked.js';
import type { Scaling } from '../problem/scaling.js';
import { NonlinearSolver } from '../solver/nonlinear/nonlinear-solver.js';
import { UNSTABLE_ERROR } from '../tuning.js';
import type { Warning } from '../types.js';
import type { SolverBuilder } from './methods.js';
import type { Reliability } from './reliability.js';
import { unstableFit } from './warnings.js';

export { bends, pastForKernel } from '../data/kernel/fit.js';

/** By the affine fit that each extends, which sessions with other weights share. Set-up asks first, so its memory holds it. */
const models = new WeakMap<Recording['oneStep'], Derived<KernelModel>>();

function kernelModel({ host, data, scaling, oneStep }: Recording, checkpoint: Checkpoint): Promise<KernelModel> {
  const model =
    models.get(oneStep) ??
    lazily(host, async (scope, present) =>
      fitKernelModel(scope, recordedSignals(scope, data, scaling), scaling, await oneStep(present), present),
    );
  models.set(oneStep, model);
  return model(checkpoint);
}

export const nonlinearSolver: SolverBuilder = async ({ recording }, _, program, checkpoint) =>
  new NonlinearSolver(recording.host, program, await kernelModel(recording, checkpoint));

export async function kernelStepModel(recording: Recording, checkpoint: Checkpoint): Promise<StepModel> {
  return new KernelStepModel(recording.host, await kernelModel(recording, checkpoint), recording.scaling);
}

function outsideRecord(
  { names }: CheckedProblem,
  { channels, offset, scale, past }: Scaling,
  { stage, beyond }: Departure,
): Warning {
  let finding = 'the plan has a combination of values that is unlike any in the record';
  if (beyond) {
    const { channel, value, lowest, highest } = beyond;
    const { signal, index } = channels[channel];
    // With enough digits to tell the three apart.
    const digits = Math.min(15, 3 + Math.max(0, Math.ceil(Math.log10(Math.abs(offset[channel]) / scale[channel]))));
    const show = (scaled: number): number => Number((offset[channel] + scale[channel] * scaled).toPrecision(digits));
    const name = JSON.stringify(names[signal as keyof typeof names][index]);
    finding = `${name} is ${show(value)}, and the record only has it from ${show(lowest)} to ${show(highest)}`;
  }
  const remedy = 'Record this range, append samples from it, or bound the plan';
  const message = `At step ${stage - past} ${finding}. There the predictor fades to a linear fit, and may be far off. ${remedy}.`;
  return { code: 'outside_record', message };
}

export async function assessKernelModel(recording: Recording, checkpoint: Checkpoint): Promise<Reliability> {
  const { scaling } = recording;
  const model = await kernelModel(recording, checkpoint);
  const coverage = new Coverage(recording.host, model, scaling);
  // Without a kernel term, the affine fit's errors are the predictor's.
  const worst = model.centres.rows === 0 && scaling.depth > 1 ? (await recording.accuracy(checkpoint)).worst : 0;
  return {
    warnings: worst > UNSTABLE_ERROR ? [unstableFit(worst)] : [],
    aboutRegion(problem, { unit }, trajectory): Warning | undefined {
      const departure = coverage.findDeparture(trajectory, unit);
      return departure && outsideRecord(problem, scaling, departure);
    },
  };
}
