// An exported controller's self-test on an emulated Cortex-M4. QEMU counts instructions, and knows nothing of cycles.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

const TARGET = ['-std=c99', '-mcpu=cortex-m4', '-mfloat-abi=hard', '-mfpu=fpv4-sp-d16'];
/** With `-icount shift=0`, the board's clock moves on by a nanosecond an instruction. */
const MACHINE = '-M mps2-an386 -display none -nic none -monitor none -serial none -icount shift=0'.split(' ');
const OUTPUT = '-chardev stdio,id=out -semihosting-config enable=on,chardev=out'.split(' ');
const CALIBRATION_INSTRUCTIONS = 2e6;

export interface BoardRun {
  readonly wrongSteps: number;
  /** By step, to the nearest tick of a timer, which is 40 instructions. */
  readonly instructions: number[];
  /** Of the controller's own object file. */
  readonly flashBytes: number;
  readonly staticBytes: number;
  readonly needs: string[];
  readonly stackBytes: number;
}

/** `files` are those of a controller named `rig`. */
export function runOnCortexM4(files: Record<string, string>, optimisation: string): BoardRun {
  const folder = mkdtempSync(join(tmpdir(), 'webdeepc-board-'));
  const run = (program: string, ...args: string[]): string =>
    execFileSync(program, args, { cwd: folder, encoding: 'utf8', stdio: 'pipe', timeout: 120_000 });
  const compile = (...args: string[]): string => run('arm-none-eabi-gcc', ...TARGET, optimisation, '-I.', ...args);
  const [script, board] = ['board.ld', 'board.c'].map((name) => resolve('bench/support/cortex-m4', name));
  try {
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
    compile('-c', 'rig.c');
    compile('-c', '-Drig_step=timed_step', 'rig_selftest.c');
    compile('-nostartfiles', '-T', script, board, 'rig.o', 'rig_selftest.o', '-lm', '-o', 'test.elf');
    const printed = run('qemu-system-arm', ...MACHINE, ...OUTPUT, '-kernel', 'test.elf');
    const [calibration, ...ticks] = printed.trim().split('\n').map(Number);
    const [stackBytes, wrongSteps] = ticks.splice(-2);
    const [text, data, bss] = run('arm-none-eabi-size', 'rig.o').split('\n')[1].trim().split(/\s+/).map(Number);
    return {
      wrongSteps,
      instructions: ticks.map((count) => count * Math.round(CALIBRATION_INSTRUCTIONS / calibration)),
      flashBytes: text + data,
      staticBytes: data + bss,
      needs: run('arm-none-eabi-nm', '-uj', 'rig.o').split('\n').filter(Boolean),
      stackBytes,
    };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
