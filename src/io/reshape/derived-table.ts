import { allocateSamples, FileTable, type Floats } from '../table.js';

/** A table that is made from another a column at a time. Unless it says otherwise, it has the other's columns. */
export abstract class DerivedTable extends FileTable {
  readonly source: string;
  names: readonly string[] | undefined;
  columns: number;
  numeric: readonly boolean[];
  protected readonly whyUnnamed = 'it has no header';
  readonly base: FileTable;

  constructor(base: FileTable) {
    super();
    this.base = base;
    this.source = base.source;
    this.names = base.names;
    this.columns = base.columns;
    this.numeric = base.numeric;
    this.part = base.part;
    this.notes = base.notes;
  }

  protected abstract column(index: number): Floats;

  read(indices: readonly number[], { start, end } = this.whole): Floats {
    if (indices.length === 1) return this.column(indices[0]).subarray(start, end);
    const samples = allocateSamples((end - start) * indices.length, false, this.source);
    for (const [at, index] of indices.entries()) {
      const values = this.column(index);
      for (let row = start; row < end; row++) samples[(row - start) * indices.length + at] = values[row];
    }
    return samples;
  }

  override requireClear(indices: readonly number[]): void {
    this.base.requireClear(indices);
  }

  override find(columns: readonly (string | number)[]): number[] {
    return this.base.find(columns);
  }

  override referTo(index: number): string | number {
    return this.base.referTo(index);
  }

  override label(index: number): string {
    return this.base.label(index);
  }

  override meaning(index: number): string {
    return this.base.meaning(index);
  }

  override example(index: number): string | undefined {
    return this.base.example(index);
  }
}
