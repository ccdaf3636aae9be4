import * as fs from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../errors.js';
import { checkName } from '../export/c-text.js';
import { type ExportedController, type ExportOptions, exportController } from '../export/index.js';
import { describeFileError } from '../io/node-files.js';
import { interruptible } from './interrupt.js';
import { loadWithInputs } from './load.js';
import { requireWritable } from './output-files.js';
import { type Field, printFields, printJson, printWarning, withProgress } from './terminal.js';

interface ExportFlags extends Pick<ExportOptions, 'precision' | 'threads'> {
  out: string;
  name: string;
  force?: boolean;
  json?: boolean;
}

function unwritable(path: string, reason: string, cause?: unknown): InputError {
  return new InputError('unwritable_file', `Cannot write ${path}: ${reason}.`, { cause });
}

/** A folder that does not exist yet is only made once there is something to put in it. */
function requireRoom({ out, name, force }: ExportFlags, inputs: readonly string[]): void {
  if (out === '') throw unwritable('the files', "the folder's name is empty");
  if (!fs.existsSync(out)) return;
  if (!fs.statSync(out).isDirectory()) throw unwritable(`into ${out}`, 'it is not a folder');
  for (const path of ['.h', '.c', '_selftest.c'].map((ending) => join(out, name + ending))) {
    requireWritable(path, inputs);
    if (!force && fs.lstatSync(path, { throwIfNoEntry: false }))
      throw new InputError('unwritable_file', `${path} exists. Add --force to replace it, or change --out or --name.`);
  }
}

/** The files belong together, so none takes its place until all are on the disk. */
function writeTogether(folder: string, files: ExportedController['files']): void {
  let [created, drafts]: (string | undefined)[] = [];
  try {
    created = fs.mkdirSync(folder, { recursive: true });
    drafts = fs.mkdtempSync(join(folder, '.webdeepc-'));
    for (const [name, text] of Object.entries(files)) fs.writeFileSync(join(drafts, name), text, { flush: true });
    for (const name of Object.keys(files)) fs.renameSync(join(drafts, name), join(folder, name));
  } catch (cause) {
    if (created) fs.rmSync(created, { recursive: true, force: true });
    throw unwritable(`into ${folder}`, describeFileError(cause), cause);
  } finally {
    if (drafts) fs.rmSync(drafts, { recursive: true, force: true });
  }
}

function describe(exported: ExportedController, paths: readonly string[]): Field[] {
  const { precision, flashBytes, ramBytes, maxIterations, maxOperations, check } = exported;
  const whole = (value: number): string => value.toLocaleString('en-US');
  const gap = (value: number): string => `${value.toExponential(0)} of their size`;
  const fields: Field[] = [
    ['Files', paths.join(', ')],
    ['Precision', precision],
    ['Flash', `${whole(flashBytes)} bytes`],
    ['RAM', `${whole(ramBytes)} bytes`],
    ['Bound', `${whole(maxIterations)} iterations a step, and ${whole(maxOperations)} floating-point operations`],
    [
      'Replay',
      `${check.steps} steps; the longest took ${check.iterations} iterations and ${whole(check.operations)} operations`,
    ],
    ['float64', `inputs within ${gap(check.float64Gap)} from the library's`],
    [
      'float32',
      check.float32Fault
        ? `not good enough: ${check.float32Fault}`
        : `inputs within ${gap(check.float32Gap)} from float64's`,
    ],
  ];
  if (check.infeasibleGap > 0)
    fields.push(['Infeasible', `inputs within ${gap(check.infeasibleGap)} from the library's`]);
  if (check.unverified > 0) fields.push(['Unverified', `${check.unverified} steps that the library could answer`]);
  return fields;
}

export async function exportCommand(path: string, flags: ExportFlags): Promise<void> {
  const { out, name, precision, threads } = flags;
  checkName(name);
  const { problem, inputs } = await loadWithInputs(path);
  requireRoom(flags, inputs);
  const exported = await withProgress('Exporting', () =>
    interruptible((signal) => exportController(problem, { name, precision, threads, signal })),
  );
  requireRoom(flags, inputs);
  writeTogether(out, exported.files);
  const paths = Object.keys(exported.files).map((file) => join(out, file));
  if (flags.json) printJson({ ...exported, files: paths });
  else printFields(describe(exported, paths));
  for (const { message, code } of exported.warnings) printWarning(`${message} [${code}]`);
}
