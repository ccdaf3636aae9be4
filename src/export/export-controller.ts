import { sources } from 'virtual:c-source';
import * as v from 'valibot';
import { createController } from '../api/controller.js';
import type { Checkpoint } from '../backend/backend.js';
import { InputError } from '../errors.js';
import { checkOptions, checkProblem } from '../problem/check.js';
import type { CheckedProblem } from '../problem/checked.js';
import { readObject } from '../problem/structure.js';
import { Call } from '../runtime/call.js';
import { modelFor } from '../runtime/estimation.js';
import { settlePast } from '../runtime/past.js';
import { Session } from '../runtime/session.js';
import type { ControllerProblem, LoopController, Options } from '../types.js';
import { ARITHMETIC } from './arithmetic.js';
import { flashBytes, mostOperations, ramBytes, tableBytes } from './budget.js';
import { checkName, describeChannels, fillIn } from './c-text.js';
import { toLeastDistance } from './least-distance.js';
import { readLaw, requireTablesFit } from './read-law.js';
import { runScript, type Script, writeScript } from './replay.js';
import { type Parts, tablesOf } from './tables.js';
import type { ExportedController, ExportOptions } from './types.js';
import { compare, float32Fault, requireFaithful, selfTestTables } from './verdict.js';

const optionsSchema = v.strictObject({
  name: v.optional(v.unknown()),
  precision: v.optional(v.picklist(['float64', 'float32'], "'float64' or 'float32'")),
  threads: v.optional(v.unknown()),
  signal: v.optional(v.unknown()),
});

/** The refusals that need no set-up. */
function requireExportable(problem: CheckedProblem, realBytes: number): void {
  const { nonlinear, l1, goal, inputs, disturbances, outputs, past } = problem;
  const refuse = (key: string, advice: string): never => {
    const reason = 'its plans do not come from tables';
    throw new InputError('unsupported_feature', `${key} cannot be exported, since ${reason}. ${advice}.`);
  };
  if (nonlinear)
    refuse('predictor "nonlinear"', 'Use "recursive", with integralGain to make up for what a linear model misses');
  if (l1 > 0) refuse('regularization.l1', 'Use l2 or projection, or predictor "subspace" or "recursive"');
  // Each bounded input adds a direction that is one entry longer than the last.
  const { min, max } = goal.bounds.u;
  const bounded = min.filter((lower, at) => lower > -Infinity || max[at] < Infinity).length;
  requireTablesFit(realBytes * bounded * (bounded / 2 + Math.max(1, past) * (inputs + disturbances + outputs)));
}

async function checkAndWrite(
  parts: Parts,
  script: Script,
  { name, precision }: Required<Pick<ExportOptions, 'name' | 'precision'>>,
  checkpoint: Checkpoint,
): Promise<Omit<ExportedController, 'warnings'>> {
  const { scaling } = parts.law.program;
  const [arithmetic, isSingle, steps] = [ARITHMETIC[precision], precision === 'float32', script.steps.length];
  const [double, single] = [tablesOf(parts, ARITHMETIC.float64), tablesOf(parts, ARITHMETIC.float32)];
  const tables = isSingle ? single : double;
  requireTablesFit(tableBytes(tables, arithmetic.bytes));

  const float64 = await runScript(script, double, ARITHMETIC.float64, checkpoint);
  const toLibrary = compare(float64.answers, script.answers, scaling);
  requireFaithful(toLibrary, steps);
  const float32 = await runScript(script, single, ARITHMETIC.float32, checkpoint);
  const between = compare(float32.answers, float64.answers, scaling);
  const fault = float32Fault(between, steps);
  if (isSingle && fault) {
    const advice =
      'Use float64, or try a larger R or deltaR, soft limits on the outputs, or signals without large offsets';
    throw new InputError('unsupported_feature', `float32 is not good enough for this problem: ${fault}. ${advice}.`);
  }

  const run = isSingle ? float32 : float64;
  const { infeasibleGap, unverified } = compare(run.answers, script.answers, scaling);
  const { iterations, operations } = run;
  const selfTest = selfTestTables(script, run, float64, scaling, arithmetic);
  const channels = describeChannels(parts.problem);
  return {
    files: {
      [`${name}.h`]: fillIn(sources.header, tables, name, isSingle).replace(/ CHANNEL_NAMES$/m, () => channels),
      [`${name}.c`]: fillIn(sources.code, tables, name, isSingle),
      [`${name}_selftest.c`]: fillIn(sources.selfTest, selfTest, name, isSingle),
    },
    precision,
    flashBytes: flashBytes(tables, arithmetic.bytes),
    ramBytes: ramBytes(run.stateBytes),
    maxIterations: tables.RIG_MAX_ITERATIONS as number,
    maxOperations: mostOperations(tables),
    check: {
      steps,
      float64Gap: toLibrary.gap,
      float32Gap: between.gap,
      ...(fault && { float32Fault: fault }),
      ...{ infeasibleGap, unverified, iterations, operations },
    },
  };
}

/** Writes a controller as C99, after it has tried that C against `controller.step`. It touches no file. */
export async function exportController(
  problem: ControllerProblem,
  options: ExportOptions = {},
): Promise<ExportedController> {
  const { name = 'rig', precision = 'float64', ...rest }: ExportOptions = readObject(optionsSchema, options, 'options');
  const target = { name: checkName(name), precision };
  const settings: Options = { ...checkOptions(rest), backend: 'cpu', eager: true };
  const given = checkProblem(problem);
  requireExportable(given.problem, ARITHMETIC[precision].bytes);
  const call = new Call(settings);
  const { checkpoint } = call.monitor;
  const checked = await settlePast(given, settings);
  const session = await Session.open(checked, settings, 'repeatedly', call);
  let controller: LoopController | undefined;
  try {
    const law = await readLaw(session, settings, checkpoint);
    const form = await toLeastDistance(law, ARITHMETIC[precision].bytes, checkpoint);
    const fitted = await modelFor(checked, session.recording, settings.threads, checkpoint);
    const parts = { problem: checked.problem, law, form, fitted };
    controller = await createController(problem, settings);
    const script = await writeScript(controller, parts, await checked.scanData(checkpoint), checkpoint);
    return { ...(await checkAndWrite(parts, script, target, checkpoint)), warnings: controller.warnings };
  } finally {
    controller?.dispose();
    session.dispose();
  }
}
