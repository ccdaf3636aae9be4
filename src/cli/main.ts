#!/usr/bin/env node
import { CommanderError } from 'commander';
import { AbortError, DeepcError } from '../errors.js';
import { holdingDriverOutput, showDriverOutput } from './driver-output.js';
import { EXIT } from './exit.js';
import { createProgram } from './program.js';
import { printable, printableLines } from './terminal.js';

function report(error: unknown): number {
  // Commander has printed its message already.
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.success : EXIT.refused;
  if (error instanceof AbortError) {
    process.stderr.write('Interrupted.\n');
    return EXIT.interrupted;
  }
  if (error instanceof DeepcError) {
    if (error.code === 'no_adapter') showDriverOutput();
    // Only the advice on a format has lines of its own: one to paste into MATLAB.
    const message = (error.code === 'unsupported_format' ? printableLines : printable)(error.message);
    process.stderr.write(`error: ${message} [${error.code}]\n`);
    return EXIT.refused;
  }
  process.stderr.write(`webdeepc has a fault; please report it.\n${error instanceof Error ? error.stack : error}\n`);
  return EXIT.fault;
}

// A reader such as `head` may stop listening.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code === 'EPIPE') return;
  process.stderr.write(`error: Cannot write to standard output: ${error.message}.\n`);
  process.exit(EXIT.refused);
});

try {
  await holdingDriverOutput(async () => void (await createProgram().parseAsync()));
} catch (error) {
  // process.exit would cut short what is still queued on a pipe.
  process.exitCode = report(error);
}
