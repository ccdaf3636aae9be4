import { InputError } from '../../errors.js';
import { count } from '../wording.js';
import { bare, isComment, usedLength } from './cells.js';
import { readDelimited } from './delimited.js';
import { sampleRecords } from './delimiter.js';
import { fromLabview } from './labview.js';
import { BLANKS, placeOf, records, type TextFile } from './records.js';
import { fileOfLines, joinCells, openingLines } from './rewritten.js';
import { fromSerial } from './serial.js';
import type { TextTable } from './text-table.js';

export function readText(file: TextFile, transposed: boolean | undefined): TextTable {
  if (transposed) return readDelimited(transpose(file));
  const opening = file.delimiter ? [] : openingLines(file);
  return readDelimited(fromLabview(file, opening) ?? fromSerial(file, opening) ?? file);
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
