// MAT-files of version 7.3: HDF5 behind a header of 512 bytes, with each variable's class in its attributes.
import type { DataObjects } from 'jsfive';
import type { Budget } from '../binary/inflate.js';
import { isElementType, sizeOf, storedArray, viewOf } from '../binary/stored-array.js';
import { Hdf5 } from './hdf5.js';
import { COMPLEX, EMPTY, type Fields, LONGEST_TEXT, type MatValue, product, SPARSE } from './value.js';

const HEADER_BYTES = 512;
const NUMERIC = /^(?:double|single|logical|u?int\d+)$/;

export function readVersion73(bytes: Uint8Array, name: string, budget: Budget): Fields {
  const reader = new Reader(new Hdf5(bytes.subarray(HEADER_BYTES), name, budget));
  return reader.variables();
}

class Reader {
  private readonly file: Hdf5;
  /** References can form loops, which MATLAB's own never do. */
  private readonly opened = new Set<DataObjects>();
  private readonly objects = new Map<number, DataObjects>();

  constructor(file: Hdf5) {
    this.file = file;
  }

  variables(): Fields {
    return this.file.guarded(
      () => new Map(this.members(this.file.root).map(([name, member]) => [name, this.describe(member)])),
    );
  }

  private objectAt(address: number): DataObjects {
    const object = this.objects.get(address) ?? this.file.objectAt(address);
    this.objects.set(address, object);
    return object;
  }

  /** In the order of a struct's fields. Names that begin with # hold what references and objects point to. */
  private members(group: DataObjects, fields: unknown = []): [string, DataObjects][] {
    const links = group.get_links();
    const order = Array.isArray(fields) ? fields.map((letters) => [letters].flat().join('')) : [];
    return [...new Set([...order, ...Object.keys(links)])].flatMap((name) => {
      const address = links[name];
      return typeof address === 'number' && !name.startsWith('#') ? [[name, this.objectAt(address)]] : [];
    });
  }

  private referred(dataset: DataObjects): MatValue[] {
    const view = viewOf(this.file.contentOf(dataset, 8));
    return Array.from({ length: view.byteLength / 8 }, (_, item) =>
      this.describe(this.objectAt(Number(view.getBigUint64(8 * item, true)))),
    );
  }

  private once<Item>(container: DataObjects, open: () => Item[]): () => Item[] {
    return () => {
      if (this.opened.has(container)) return [];
      this.opened.add(container);
      return this.file.guarded(open);
    };
  }

  private describe(object: DataObjects): MatValue {
    const attributes = object.get_attributes();
    const [className] = `${attributes.MATLAB_class ?? ''}`.split('\0');
    if (attributes.MATLAB_empty) return EMPTY;
    if (attributes.MATLAB_sparse !== undefined) return SPARSE;
    if (!object.is_dataset) {
      const isPlain = className === 'struct' || className === 'iddata';
      return isPlain ? this.describeStruct(object, attributes.MATLAB_fields) : { type: 'object', className };
    }
    // HDF5's last axis varies fastest, and MATLAB's first.
    const shape = object.shape.toReversed();
    const length = product(shape);
    if (className === 'cell') return { type: 'cell', length, items: this.once(object, () => this.referred(object)) };
    if (className === 'char') {
      const content = (): Uint8Array => this.file.guarded(() => this.file.contentOf(object, 2));
      return {
        type: 'text',
        read: () => (length > LONGEST_TEXT || shape[0] > 1 ? '' : new TextDecoder('utf-16le').decode(content())),
      };
    }
    if (!NUMERIC.test(className)) return { type: 'object', className };
    const [, order, type = ''] = /^([<>])(\w+)$/.exec(dtypeOf(object)) ?? [];
    if (!isElementType(type)) return COMPLEX;
    const storage = { type, littleEndian: order === '<', columnMajor: true, single: className === 'single' };
    const content = (): Uint8Array => this.file.guarded(() => this.file.contentOf(object, sizeOf(type)));
    return { type: 'array', shape, read: (source) => storedArray(content(), shape, storage, source) };
  }

  /** In a struct array each field is an array of references, which unlike a cell array has no class. */
  private describeStruct(group: DataObjects, fields: unknown): MatValue {
    const members = this.members(group, fields);
    const isArray =
      members.length > 0 &&
      members.every(
        ([, member]) =>
          member.is_dataset && dtypeOf(member).startsWith('REFERENCE') && !member.get_attributes().MATLAB_class,
      );
    const elements = (): Fields[] => {
      const columns = members.map(([, member]) => (isArray ? this.referred(member) : [this.describe(member)]));
      return (columns[0] ?? []).map(
        (_, at) => new Map(members.map(([name], field) => [name, columns[field][at] ?? EMPTY])),
      );
    };
    return { type: 'struct', length: isArray ? product(members[0][1].shape) : 1, elements: this.once(group, elements) };
  }
}

/** jsfive throws at a compound type, which is how complex numbers are stored. */
function dtypeOf(dataset: DataObjects): string {
  try {
    return `${dataset.dtype}`;
  } catch {
    return '';
  }
}
