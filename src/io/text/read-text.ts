import { InputError } from '../../errors.js';
import { FEWEST_SAMPLES } from '../table.js';
import { count } from '../wording.js';
import { bare, isComment, usedLength } from './cells.js';
import { readDelimited } from './delimited.js';
import { sampleRecords } from './delimiter.js';
import { fromLabview } from './labview.js';
import { BLANKS, placeOf, records, type TextFile } from './records.js';
import { fileOfLines, joinCells, openingLines } from './rewritten.js';
import { fromSerial } from './serial.js';
import type { TextTable } from './text-table.js';

const TAIL_BYTES = 2 ** 14;

export function readText(file: TextFile, transposed: boolean | undefined): TextTable {
  if (transposed) return readDelimited(transpose(file));
  const opening = file.delimiter ? [] : openingLines(file);
  const table = readDelimited(fromLabview(file, opening) ?? fromSerial(file, opening) ?? file);
  table.endsEarly = endsEarly(file);
  return table;
}

/** Whether the last line has no line end, and fewer decimals in its last number than every line before it. */
function endsEarly({ bytes }: TextFile): boolean {
  const lines = new TextDecoder().decode(bytes.subarray(-TAIL_BYTES)).split(/\r*\n/).slice(1);
  const last = lines.pop() ?? '';
  const decimals = (line: string): number =>
    (/[;\t]/.test(line) ? /[.,](\d+)$/ : /\.(\d+)$/).exec(line)?.[1].length ?? 0;
  if (!/[\d.]$/.test(last) || lines.length < FEWEST_SAMPLES) return false;
  return decimals(last) < decimals(lines[0]) && lines.every((line) => decimals(line) === decimals(lines[0]));
}

/** Each line becomes a column. Lines of a cell or two before the first long one are titles. */
function transpose(file: TextFile): TextFile {
  const { delimiter } = sampleRecords(file);
  const signals: string[][] = [];
  for (const { cells: written, line } of records(file, delimiter)) {
    const cells = written.map(bare);
    if (usedLength(cells) <= (signals.length > 0 ? 0 : 2) || isComment(cells, delimiter === BLANKS)) continue;
    const { length } = signals[0] ?? cells;
    if (cells.length !== length) {
      const fault = `the signal has ${count(cells.length, 'cell')} where the first has ${length}`;
      throw new InputError('ragged_rows', `${file.source}, ${placeOf(file, line)}: ${fault}.`);
    }
    signals.push(cells);
  }
  const between = delimiter === BLANKS ? '\t' : delimiter;
  const lines = (signals[0] ?? []).map((_, sample) =>
    joinCells(
      signals.map((cells) => cells[sample]),
      between,
    ),
  );
  return fileOfLines(lines, { source: file.source, delimiter: between, lineWord: 'cell' });
}
