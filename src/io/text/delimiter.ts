import { bare, isComment, isNumber, isText, isValue, usedLength } from './cells.js';
import { BLANKS, records, type TextFile, type TextRecord } from './records.js';

/** The rarer a character is within cells, the earlier it is tried. */
const CANDIDATES = [';', '\t', '|', ',', BLANKS];
const SAMPLE_RECORDS = 2000;
const SAMPLE_BYTES = 2 ** 19;

export interface Sample {
  delimiter: string;
  /** The file's first records that are not empty, with bare cells. */
  records: TextRecord[];
  /** The later ones among them that hold numbers: those most surely data. */
  body: TextRecord[];
}

function sampleBytes(bytes: Uint8Array): number {
  const lineEnds = bytes.subarray(0, SAMPLE_BYTES).filter((byte) => byte === 10 || byte === 13).length;
  return lineEnds < 40 ? 16 * SAMPLE_BYTES : SAMPLE_BYTES;
}

function takeSample(start: TextFile, cut: boolean, delimiter: string): Sample {
  const found: TextRecord[] = [];
  for (const record of records(start, delimiter)) {
    const cells = record.cells.map(bare);
    if (usedLength(cells) > 0) found.push({ ...record, cells });
    if (found.length >= SAMPLE_RECORDS) break;
  }
  if (cut && found.length > 2) found.pop();
  const numeric = found.filter(({ cells }) => !isComment(cells, delimiter === BLANKS) && cells.some(isValue));
  return { delimiter, records: found, body: laterOf(numeric) };
}

/** The second half, or at least the last five. */
export function laterOf<Row>(rows: Row[]): Row[] {
  return rows.slice(-Math.max(5, Math.ceil(rows.length / 2)));
}

export function holdsForMost<Item>(items: readonly Item[], test: (item: Item) => boolean): boolean {
  return 2 * items.filter(test).length > items.length;
}

/** Whether the cell is several numbers, which another delimiter would have parted. */
function isNumberList(cell: string): boolean {
  const parts = cell.split(/,?\s+|[;|]|,$/);
  return parts.length > 1 && !isNumber(cell) && !parts.some(isText);
}

function headerOf({ records: all }: Sample): string[] | undefined {
  return all.findLast(({ cells }) => cells.some(isText) && !cells.some(isNumber))?.cells;
}

/** Whether runs of tabs only line the columns up: each row has a value for each name, but not beneath it. */
function alignsWithTabs(sample: Sample): boolean {
  const header = sample.delimiter === '\t' && headerOf(sample);
  if (!header) return false;
  const filled = (cells: string[]): number => cells.filter((cell) => cell !== '').length;
  const rows = sample.body.map(({ cells }) => cells);
  return (
    rows.every((row) => filled(row) === filled(header)) && rows.some((row) => usedLength(row) !== usedLength(header))
  );
}

/** Whether the commas are those of one column of decimals. */
function splitsDecimals(sample: Sample): boolean {
  const { delimiter, body } = sample;
  const fits = ({ cells }: TextRecord): boolean => /^[+-]?\d+(?:,\d+(?:e[+-]?\d+)?)?$/i.test(cells.join(','));
  if (delimiter !== ',' || !body.every(fits)) return false;
  const header = headerOf(sample);
  return header ? header.length === 1 : body.some(({ cells }) => cells[0] === '-0' || /^0\d/.test(cells[1] ?? ''));
}

/** Finds the delimiter that parts the rows into numbers, and gives the file's start as parted by it. */
export function sampleRecords(file: TextFile): Sample {
  // With the wrong delimiter, a quoted cell may run on to the file's end.
  const start = { ...file, bytes: file.bytes.subarray(0, sampleBytes(file.bytes)) };
  const sampleWith = (delimiter: string): Sample =>
    takeSample(start, start.bytes.length < file.bytes.length, delimiter);
  if (file.delimiter) return sampleWith(file.delimiter);
  const samples = CANDIDATES.map(sampleWith).filter((sample) => !splitsDecimals(sample) && !alignsWithTabs(sample));
  const parting = samples.filter(partsRows);
  const without = (isList: (cell: string) => boolean): Sample[] =>
    parting.filter(({ body }) => !holdsForMost(body, ({ cells }) => cells.some(isList)));
  const clean = without(isNumberList);
  // Any title has blanks, so only another delimiter is borne out by a header. Under one, 1 000 is a thousand.
  const named = without((cell) => isNumberList(cell) && !/^[1-9]\d{0,2}(?: \d{3})+$/.test(cell)).find(
    (sample) => sample.delimiter !== BLANKS && (headerOf(sample)?.length ?? 0) > 1,
  );
  return (
    named ??
    clean[0] ??
    parting[0] ??
    samples.reduce((best, next) => (next.body.length > best.body.length ? next : best))
  );
}

function partsRows({ delimiter, records: all }: Sample): boolean {
  const rows = all.filter(({ cells }) => !isComment(cells, delimiter === BLANKS) && /\d/.test(cells.join()));
  return holdsForMost(laterOf(rows), ({ cells }) => cells.length > 1 && cells.some(isValue));
}
