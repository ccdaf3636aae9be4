// LabVIEW's measurement files (.lvm): a file header, then segments of a header, a line of names and the samples.
import { InputError } from '../../errors.js';
import { isNumber, parseNumber, usedLength } from './cells.js';
import type { TextFile } from './records.js';
import { fileOfLines, linesOf } from './rewritten.js';

const NAMES = 'X_Value';

/** The file without its headers, if it is LabVIEW's. */
export function fromLabview(file: TextFile, opening: readonly string[]): TextFile | undefined {
  const names = opening.find((line) => line.startsWith(NAMES));
  const delimiter = names?.[NAMES.length];
  if (!delimiter || !opening.some((line) => line.startsWith('***End_of_Header***'))) return undefined;
  const asides = new Set<number>();
  return fileOfLines(plainLines(file, delimiter, asides), { source: file.source, delimiter, asides });
}

/** Its header's lines, each with a value for every channel that has samples. */
type Segment = Map<string, string[]>;

function secondsOf(segment: Segment, key: string): number {
  const fields = segment.get(key)?.[0]?.split(':') ?? [''];
  return fields.reduce((seconds, field) => 60 * seconds + parseNumber(field), 0);
}

/** Whether `next` starts where the samples of `last` end, by its first X or by its time of day. */
function continues(last: Segment, samples: number, next: Segment): boolean {
  const step = secondsOf(last, 'Delta_X');
  const advances = (key: string): boolean =>
    Math.abs(secondsOf(next, key) - secondsOf(last, key) - samples * step) < step / 2;
  return advances('X0') || (advances('Time') && `${next.get('Date')}` === `${last.get('Date')}`);
}

/** `asides` receives the lines of special blocks. */
function* plainLines(file: TextFile, delimiter: string, asides: Set<number>): Generator<string> {
  let [names, step, inHeader, inBlock, decimalComma, number, samples] = ['', '', true, false, false, 0, 0];
  let [last, segment]: Segment[] = [new Map(), new Map()];
  for (const line of linesOf(file)) {
    const refuse = (fault: string): InputError =>
      new InputError('ambiguous_file', `${file.source}, line ${number}: ${fault}. Save each in a file of its own.`);
    const cells = line.split(delimiter).map((cell) => cell.trim());
    const [key, ...values] = cells.slice(0, usedLength(cells));
    number++;
    if (inBlock || key === '***Start_Special***') {
      inBlock = key !== '***End_Special***';
      asides.add(number);
      yield inHeader ? '' : line;
      continue;
    }
    if (key === 'Channels') [inHeader, last, segment] = [true, segment, new Map()];
    if (key === 'Decimal_Separator') decimalComma = values[0] === ',';
    const counts = segment.get('Samples');
    const ofChannels = inHeader ? values.filter((value, at) => value && counts?.[at] !== '0') : [];
    if (inHeader) segment.set(key, key === 'Samples' ? values : ofChannels);
    if (key === 'Delta_X') {
      step ||= ofChannels[0];
      if (ofChannels.some((value) => value !== step)) throw refuse('the channels or segments differ in their rates');
    }
    if (key === NAMES) {
      if (names && values.join() !== names) throw refuse('the segments differ in their channels');
      // Time may have passed between two segments, as it may at an empty row.
      yield names ? delimiter.repeat(continues(last, samples, segment) ? 0 : cells.length) : line;
      [names, inHeader, samples] = [values.join(), false, 0];
    } else if (inHeader || key === undefined) yield '';
    else {
      samples++;
      yield decimalComma ? cells.map((cell) => (isNumber(cell) ? cell.replace(',', '.') : cell)).join(delimiter) : line;
    }
  }
  if (inBlock) throw new InputError('malformed_file', `${file.source}: a special block does not end.`);
}
