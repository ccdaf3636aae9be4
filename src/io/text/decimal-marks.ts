export interface Cell {
  line: number;
  text: string;
}

interface Uses {
  first?: Cell;
  /** Whether some cell can only be using the mark for decimals. */
  certain: boolean;
}

const MAY_BE_THOUSANDS = /^[+\u2212-]?[1-9]\d{0,2}[.,]\d{3}$/;

/** Tells, from the whole file, where 1,234 or 1.234 might mean a thousand and more. */
export class DecimalMarks {
  private readonly points: Uses[];
  private readonly commas: Uses[];

  constructor(columns: number) {
    this.points = Array.from({ length: columns }, () => ({ certain: false }));
    this.commas = Array.from({ length: columns }, () => ({ certain: false }));
  }

  /** `text` is a number. */
  note(column: number, line: number, text: string): void {
    const comma = text.lastIndexOf(',');
    if (comma < 0 && this.points[column].certain) return;
    const last = Math.max(comma, text.lastIndexOf('.'));
    // A mark that comes twice sets thousands apart.
    if (last < 0 || text.indexOf(text[last]) < last) return;
    const uses = (last === comma ? this.commas : this.points)[column];
    uses.first ??= { line, text };
    uses.certain ||= !MAY_BE_THOUSANDS.test(text);
  }

  /** For each column, the first cell whose reading is in doubt, if any. */
  doubts(delimiter: string): (Cell | undefined)[] {
    const certainPoints = this.points.some(({ certain }) => certain);
    const certainCommas = this.commas.some(({ certain }) => certain);
    const commasAreDecimal = !certainPoints && (certainCommas || delimiter === ';');
    return this.commas.map((commas, column) => {
      const points = this.points[column];
      if (commas.first && !commas.certain && !commasAreDecimal) return commas.first;
      const besideCommas = certainCommas || (commasAreDecimal && this.commas.some(({ first }) => first));
      return points.first && !points.certain && besideCommas ? points.first : undefined;
    });
  }
}
