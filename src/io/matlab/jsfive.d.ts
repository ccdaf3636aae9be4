// jsfive has no types. `DataObjects` is not part of its public interface, so package.json pins the version.
declare module 'jsfive' {
  /** The header of a group or a dataset. */
  export class DataObjects {
    constructor(file: ArrayBuffer, address: number);
    readonly is_dataset: boolean;
    readonly shape: number[];
    /** NumPy's code, or a class such as REFERENCE with its details. */
    readonly dtype: string | [string, ...unknown[]];
    readonly filter_pipeline: { get(key: 'filter_id'): number }[] | null;
    /** A soft link is a path. */
    get_links(): Record<string, number | string>;
    get_attributes(): Record<string, unknown>;
    find_msg_type(type: number): { get(key: 'offset_to_message'): number }[];
  }

  export class File {
    constructor(file: ArrayBuffer);
    readonly _dataobjects: DataObjects;
  }

  export const Filters: Map<number, (chunk: ArrayBufferLike, itemBytes: number) => ArrayBuffer>;
}
