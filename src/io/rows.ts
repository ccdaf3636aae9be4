// Choosing and labelling the rows of a column.

/** A column whose cells name things: each row's place among the `words`, or -1 for an empty cell. */
export interface Labels {
  words: string[];
  codes: Int32Array;
}

export function labelsOf(rows: number, most: number, cells: Iterable<string>): Labels | undefined {
  const places = new Map<string, number>();
  const codes = new Int32Array(rows);
  let row = 0;
  for (const cell of cells) {
    if (cell && !places.has(cell) && places.set(cell, places.size).size > most) return undefined;
    codes[row++] = places.get(cell) ?? -1;
  }
  return { words: [...places.keys()], codes };
}

export function rowsWith(rows: number, test: (row: number) => boolean): Uint32Array {
  const found = new Uint32Array(rows);
  let length = 0;
  for (let row = 0; row < rows; row++) if (test(row)) found[length++] = row;
  return length < rows ? found.slice(0, length) : found;
}

export function pick(values: ArrayLike<number>, rows: Uint32Array): Float64Array {
  const picked = new Float64Array(rows.length);
  for (let at = 0; at < rows.length; at++) picked[at] = values[rows[at]];
  return picked;
}

/** How many of the rising `values` are at most `limit`. */
export function countUpTo(values: ArrayLike<number>, limit: number): number {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (values[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
