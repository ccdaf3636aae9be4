// `where`: one unit of a log in which the rows of several take turns.
import { InputError } from '../../errors.js';
import { countUpTo, type Labels, labelsOf, pick, rowsWith } from '../rows.js';
import { withoutBridged } from '../sampling.js';
import { type FileTable, type Floats, indexNames, type Shape } from '../table.js';
import { parseValue } from '../text/cells.js';
import { listSome, quote } from '../wording.js';
import { DerivedTable } from './derived-table.js';
import { requireLabels } from './long-form.js';

class ChosenRows extends DerivedTable {
  readonly rows: number;
  private readonly kept: Uint32Array;
  private readonly taken = new Map<number, Floats>();

  constructor(base: FileTable, kept: Uint32Array) {
    super(base);
    this.kept = kept;
    this.rows = kept.length;
    // A faulty row may have been one of ours.
    this.flaws = base.flaws.map((flaw) => {
      const start = countUpTo(kept, flaw.start - 1);
      return { ...flaw, start, end: start };
    });
    this.flaws = withoutBridged(this);
  }

  protected column(index: number): Floats {
    const values = this.taken.get(index) ?? pick(this.base.read([index]), this.kept);
    this.taken.set(index, values);
    return values;
  }

  protected readTimes(index: number): Floats {
    return pick(this.base.times(index), this.kept);
  }

  override labels(index: number, most: number): Labels | undefined {
    const all = this.base.labels(index, this.base.rows);
    return (
      all &&
      labelsOf(
        this.rows,
        most,
        Array.from(this.kept, (row) => all.words[all.codes[row]] ?? ''),
      )
    );
  }

  place(row: number): string {
    return this.base.place(this.kept[row]);
  }

  refuseCell(row: number, index: number, wanted: 'number' | 'time'): InputError {
    return this.base.refuseCell(this.kept[row], index, wanted, row);
  }
}

/** A key of JSON is text, so one of digits is a column's number unless a column has it for a name. */
export function findKeyColumn(table: FileTable, key: string): number {
  return table.find([/^\d+$/.test(key) && !table.names?.includes(key) ? Number(key) : key])[0];
}

function rowsMatching(table: FileTable, key: string, wanted: string): (row: number) => boolean {
  const index = findKeyColumn(table, key);
  const { words, codes } = requireLabels(table, index);
  const spelled = indexNames(words)(wanted);
  const found = new Set(
    spelled.length > 0 ? spelled : words.flatMap((word, code) => (parseValue(word) === parseValue(wanted) ? code : [])),
  );
  if (found.size > 0) return (row) => found.has(codes[row]);
  const fault = `no row has ${quote(wanted)} in ${table.label(index)}, which holds ${listSome(words.map(quote), 12)}`;
  throw new InputError('invalid_value', `${table.source}: ${fault}.`);
}

export function rowsWhere(table: FileTable, where: NonNullable<Shape['where']>): FileTable {
  const tests = Object.entries(where).map(([key, wanted]) => rowsMatching(table, key, `${wanted}`));
  const kept = rowsWith(table.rows, (row) => tests.every((test) => test(row)));
  if (kept.length === 0)
    throw new InputError('invalid_value', `${table.source}: no row has all the values in "where".`);
  return Object.assign(new ChosenRows(table, kept), { part: { ...table.part, where } });
}
