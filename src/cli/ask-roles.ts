// Has the user at a terminal confirm or correct the roles that `init` guessed.
import { createInterface } from 'node:readline';
import { AbortError } from '../errors.js';
import { attempt, type ColumnFlags, findColumns, type Roles } from '../io/start/column-roles.js';
import type { FileTable } from '../io/table.js';
import { listSome } from '../io/wording.js';
import { printable, printWarning } from './terminal.js';

const NONE = '-';

/** The answers as flags. Nothing where the input ends first, so that the guess stays a guess. */
export async function askRoles(table: FileTable, roles: Roles): Promise<ColumnFlags | undefined> {
  const wordOf = (index: number): string => `${table.referTo(index)}`;
  const columns = [...table.numeric.keys()].filter((index) => index !== roles.time);
  process.stdout.write(`${printable(`The log has ${listSome(columns.map((index) => table.label(index)))}.`)}\n`);
  process.stdout.write(
    `Press Enter to keep a guess. Else type names or numbers between commas, or ${NONE} for none.\n`,
  );
  const terminal = createInterface({ input: process.stdin, output: process.stdout });
  let isInterrupted = false;
  terminal.on('SIGINT', () => {
    isInterrupted = true;
    terminal.close();
  });
  const lines = terminal[Symbol.asyncIterator]();
  const taken: number[] = [];
  const ask = async (question: string, guess: number[], mayBeEmpty = false): Promise<string[] | undefined> => {
    const offered = guess.filter((index) => !taken.includes(index));
    for (;;) {
      terminal.setPrompt(printable(`${question} [${offered.map(wordOf).join(', ') || NONE}]: `));
      terminal.prompt();
      const { done, value } = await lines.next();
      if (isInterrupted) throw new AbortError('aborted', 'Interrupted.');
      if (done) return undefined;
      const chosen = attempt(() => {
        const found = value.trim() === '' ? offered : value.trim() === NONE ? [] : findColumns(table, [value]);
        table.requireDistinct([...taken, ...found]);
        return found;
      }, printWarning);
      if (chosen?.length === 0 && !mayBeEmpty) printWarning('At least one is needed.');
      else if (chosen) {
        taken.push(...chosen);
        return chosen.map(wordOf);
      }
    }
  };
  try {
    const u = await ask('Inputs, which you can set', roles.inputs);
    const d = u && (await ask('Disturbances, which act on the plant but cannot be set', roles.disturbances, true));
    const outputs = d && (await ask('Outputs, which are to be steered', [...roles.outputs, ...roles.inputs]));
    return outputs && { u, d, [roles.outputKey]: outputs };
  } finally {
    terminal.close();
  }
}
