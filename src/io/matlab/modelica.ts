// The results of Dymola and OpenModelica: a level 4 file whose `data_2` holds the signals that vary, and time first.
// For each entry of `name`, `dataInfo` gives its matrix and its column there, which is negative for a negated alias.
import { ArrayTable } from '../binary/array-table.js';
import { damaged } from '../binary/inflate.js';
import { arrayOfValues, gather, type StoredArray, turned, valuesOf } from '../binary/stored-array.js';
import type { Choice } from '../binary/variables.js';
import type { Fields } from './value.js';

const [ABSCISSA, VARYING] = [0, 2];

function linesOf(text: StoredArray, file: string): string[] {
  const codes = Uint8Array.from(valuesOf(text, file));
  return Array.from({ length: text.rows }, (_, row) => {
    const line = new TextDecoder().decode(codes.subarray(row * text.columns, (row + 1) * text.columns));
    return line.split('\0')[0].trim();
  });
}

/** Nothing for any other file, and where `choice` asks for the matrices as they are stored. */
export function modelicaTable(workspace: Fields, file: string, choice: Choice): ArrayTable | undefined {
  const matrix = (name: string): StoredArray | undefined => {
    const value = workspace.get(name);
    return value?.type === 'array' || value?.type === 'characters' ? value.read(file) : undefined;
  };
  const heading = matrix('Aclass');
  const [kind, , , layout] = heading ? linesOf(heading, file) : [];
  const isTurned = layout === 'binTrans';
  const asStored = choice.variable !== undefined || (choice.byOrder && isTurned === !!choice.transposed);
  if (kind !== 'Atrajectory' || asStored) return undefined;
  const [text, info, data] = ['name', 'dataInfo', 'data_2']
    .map(matrix)
    .map((one) => one && (isTurned ? turned(one) : one));
  if (!text || !info || !data) return undefined;

  const stored = (column: number): ReturnType<typeof gather> =>
    gather([{ array: data, column }], { start: 0, end: data.rows }, file);
  // An event has a row before it and a row after it, at one time.
  const times = stored(0);
  const signals = new Map<number, StoredArray>();
  const signalAt = (signed: number): StoredArray => {
    if (!Number.isInteger(signed) || signed === 0 || Math.abs(signed) > data.columns)
      throw damaged(file, `dataInfo names the column ${signed} of ${data.columns}`);
    const later = (): ReturnType<typeof gather> =>
      stored(Math.abs(signed) - 1).filter((_, row) => times[row] !== times[row + 1]);
    const signal =
      signals.get(signed) ??
      arrayOfValues(
        later().map((value) => (signed < 0 ? 0 - value : value)),
        1,
      );
    signals.set(signed, signal);
    return signal;
  };
  const places = valuesOf(info, file);
  const varying = linesOf(text, file).flatMap((name, at) => {
    const [where, signed] = places.subarray(at * info.columns);
    return where === ABSCISSA || where === VARYING ? { name, array: signalAt(signed) } : [];
  });
  if (varying.length === 0) return undefined;
  return new ArrayTable(
    file,
    varying.map(({ array }) => array),
    varying.map(({ name }) => ({ name })),
  );
}
