// LabVIEW's measurement files (.lvm): a file header, then segments of a header, a line of names and the samples.
import { InputError } from '../../errors.js';
import { isNumber, usedLength } from './cells.js';
import type { TextFile } from './records.js';
import { fileOfLines, linesOf } from './rewritten.js';

const NAMES = 'X_Value';

/** The file without its headers, if it is LabVIEW's. */
export function fromLabview(file: TextFile, opening: readonly string[]): TextFile | undefined {
  const names = opening.find((line) => line.startsWith(NAMES));
  const delimiter = names?.[NAMES.length];
  if (!delimiter || !opening.some((line) => line.startsWith('***End_of_Header***'))) return undefined;
  return fileOfLines(plainLines(file, delimiter), { source: file.source, delimiter });
}

function* plainLines(file: TextFile, delimiter: string): Generator<string> {
  let [names, step, inHeader, decimalComma, number] = ['', '', true, false, 0];
  for (const line of linesOf(file)) {
    const refuse = (fault: string): InputError =>
      new InputError('ambiguous_file', `${file.source}, line ${number}: ${fault}. Save each in a file of its own.`);
    const cells = line.split(delimiter).map((cell) => cell.trim());
    const [key, ...values] = cells.slice(0, usedLength(cells));
    number++;
    inHeader ||= key === 'Channels';
    if (key === 'Decimal_Separator') decimalComma = values[0] === ',';
    if (key === 'Delta_X') {
      step ||= values[0];
      if (values.some((value) => value && value !== step))
        throw refuse('the channels or segments differ in their rates');
    }
    if (key === NAMES) {
      if (names && values.join() !== names) throw refuse('the segments differ in their channels');
      // Time may have passed between two segments, as it may at an empty row.
      yield names ? delimiter.repeat(cells.length) : line;
      [names, inHeader] = [values.join(), false];
    } else if (inHeader || key === undefined) yield '';
    else
      yield decimalComma ? cells.map((cell) => (isNumber(cell) ? cell.replace(',', '.') : cell)).join(delimiter) : line;
  }
}
