// Lists the arrays within a MAT-file's structs and cells, under the paths that MATLAB would write for them.
import { arrayOfValues, matrixShape, type StoredArray, valuesOf } from '../binary/stored-array.js';
import type { ArrayVariable, Variable } from '../binary/variables.js';
import { allocate } from '../limits.js';
import { roleOfName } from '../role-names.js';
import { FEWEST_SAMPLES } from '../table.js';
import { EMPTY, type Fields, type MatValue, product } from './value.js';

const MAX_NESTING = 8;
const MOST_ELEMENTS = 1_000_000;
/** The field that holds a signal's samples, in Simulink's and dSPACE's structs. Others beside it may label it. */
const SAMPLES_FIELD = /^(?:values?|data|signals?)$/i;
/** dSPACE names a signal after its port, and keeps the block in its path. */
const PORT = /(?:^|\/)"?(?:(?:In|Out)\d*|Value)"?$/;

type ArrayValue = Extract<MatValue, { type: 'array' }>;
type Place = Pick<ArrayVariable, 'name' | 'meaning' | 'label' | 'channels'> & {
  depth: number;
  /** The path of the variable that was asked for, in lower case. */
  wanted?: string;
};

/** With a variable `wanted`, the others are listed but not opened. */
export function listWorkspace(variables: Fields, wanted: string | undefined): Variable[] {
  const path = wanted?.trim().toLowerCase();
  const root = path?.split(/[.({]/)[0];
  return [...variables].flatMap(([name, value]) => {
    const isRelevant = root === undefined || root === name.toLowerCase();
    return list(value, { name, meaning: name, depth: isRelevant ? 0 : MAX_NESTING, wanted: path });
  });
}

function list(value: MatValue, place: Place): Variable[] {
  const { name, depth } = place;
  switch (value.type) {
    case 'array':
      return [{ ...place, shape: value.shape, read: value.read }];
    case 'characters':
    case 'text':
      return [{ name, kind: 'text' }];
    case 'object':
      return [
        {
          name,
          kind: `a MATLAB ${/^[\w.]{1,60}$/.test(value.className) ? value.className : 'class'} object`,
          className: value.className,
        },
      ];
    case 'other':
      return [{ name, kind: value.kind }];
    default: {
      const kind = value.type === 'cell' ? 'a cell array' : value.length === 1 ? 'a struct' : 'a struct array';
      if (depth >= MAX_NESTING || value.length > MOST_ELEMENTS) return [{ name, kind }];
      const inner = { ...place, depth: depth + 1 };
      return [
        { name, kind },
        ...(value.type === 'cell' ? listCell(value.items(), inner) : listStruct(value.elements(), inner)),
      ];
    }
  }
}

/** Inputs or outputs in a cell array are experiments, as `iddata` keeps them. */
function listCell(items: MatValue[], place: Place): Variable[] {
  const areExperiments = ['input', 'output', 'time'].includes(`${roleOfName(place.meaning ?? '')}`);
  const stacked = areExperiments && stack(items, place, false);
  return stacked ? [stacked] : items.flatMap((item, at) => list(item, { ...place, name: `${place.name}{${at + 1}}` }));
}

function listStruct(elements: Fields[], place: Place): Variable[] {
  const isIndexed = place.wanted?.startsWith(`${place.name.toLowerCase()}(`);
  const stacked = elements.length > 1 && !isIndexed && stackElements(elements, place);
  if (stacked) return stacked;
  return elements.flatMap((fields, at) => {
    const path = elements.length > 1 ? `${place.name}(${at + 1})` : place.name;
    // dSPACE keeps the clock in X and every signal, input or not, in Y.
    const isCapture = ['X', 'Y'].every((field) => fields.get(field)?.type === 'struct');
    const members = [...fields].flatMap(([field, value]) => {
      const inner: Place = { name: `${path}.${field}`, meaning: field, depth: place.depth, wanted: place.wanted };
      if (isCapture && /^[XY]$/.test(field)) inner.meaning = field === 'X' ? 'time' : '';
      else if (field === 'SamplingInstants') inner.meaning = 'time';
      else if (SAMPLES_FIELD.test(field)) {
        inner.label = value.type === 'array' && place.meaning !== 'time' ? labelOf(fields) : undefined;
        inner.meaning = inner.label?.split('/').at(-1) ?? place.meaning;
      } else if (/^(?:In|Out)putData$/.test(field)) inner.channels = textsOf(fields.get(field.replace('Data', 'Name')));
      return list(value, inner);
    });
    return isIndexed ? [{ name: path, kind: 'a struct' }, ...members] : members;
  });
}

function textsOf(value: MatValue = EMPTY): string[] {
  return (value.type === 'cell' ? value.items() : [value]).map((item) =>
    item.type === 'text' ? item.read().trim() : '',
  );
}

function labelOf(fields: Fields): string | undefined {
  const labels = ['label', 'Name', 'name', 'Path', 'blockName'].map((field) => textsOf(fields.get(field))[0] ?? '');
  return labels.map((label) => label.replace(PORT, '').replaceAll('"', '')).find(Boolean);
}

/** A struct array whose elements are samples, or runs of several signals each, gives one array a field. */
function stackElements(elements: Fields[], place: Place): Variable[] | undefined {
  const sizes = [...elements[0]].flatMap(([field, value]) =>
    value.type === 'array' ? { field, size: product(value.shape) } : [],
  );
  const areSamples = elements.length >= FEWEST_SAMPLES && sizes.every(({ size }) => size < FEWEST_SAMPLES);
  const fields = sizes.filter(({ size }) => areSamples || size >= FEWEST_SAMPLES).map(({ field }) => field);
  if (fields.filter((field) => roleOfName(field) !== 'time').length < 2) return undefined;
  return fields.map((field) => {
    const inner = { name: `${place.name}.${field}`, meaning: field, depth: place.depth };
    const parts = elements.map((element) => element.get(field) ?? EMPTY);
    return stack(parts, inner, areSamples) ?? { name: inner.name, kind: 'of varying shape' };
  });
}

/** The parts one below another: each a sample, or else an experiment. */
function stack(parts: readonly MatValue[], place: Place, areSamples: boolean): Variable | undefined {
  const arrays = parts.filter((part): part is ArrayValue => part.type === 'array');
  const shapes = arrays.map(({ shape }) => (areSamples ? [1, product(shape)] : (matrixShape(shape) ?? [0, 0])));
  const columns = shapes[0]?.[1];
  if (arrays.length < parts.length || !columns || shapes.some((shape) => shape[0] === 0 || shape[1] !== columns))
    return undefined;
  let rows = 0;
  const starts = shapes.map(([length]) => {
    rows += length;
    return rows - length;
  });
  const read = (source: string): StoredArray => {
    const stored = arrays.map((array) => array.read(source));
    const values = new Float64Array(allocate(8 * rows * columns, source));
    for (const [at, array] of stored.entries()) values.set(valuesOf(array, source), starts[at] * columns);
    return arrayOfValues(values, columns);
  };
  return { ...place, shape: [rows, columns], read, breaks: areSamples ? [] : starts.slice(1) };
}
