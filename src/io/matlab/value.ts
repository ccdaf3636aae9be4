import type { StoredArray } from '../binary/stored-array.js';

export type Fields = ReadonlyMap<string, MatValue>;

/** What a MAT-file of any level holds. Contents are unpacked only when they are asked for. */
export type MatValue =
  | { type: 'array'; shape: number[]; read(source: string): StoredArray }
  | {
      type: 'characters' /** Level 4's text: a matrix of their codes. */;
      shape: number[];
      read(source: string): StoredArray;
    }
  | { type: 'text'; read(): string }
  | { type: 'struct'; length: number; elements(): Fields[] }
  | { type: 'cell'; length: number; items(): MatValue[] }
  | { type: 'object'; className: string }
  | { type: 'other' /** Such as "a sparse matrix". */; kind: string };

export const EMPTY: MatValue = { type: 'other', kind: 'empty' };
export const COMPLEX: MatValue = { type: 'other', kind: 'a complex array' };
export const SPARSE: MatValue = { type: 'other', kind: 'a sparse matrix' };

/** Only labels are read, and they are short. */
export const LONGEST_TEXT = 1024;

export function product(lengths: readonly number[]): number {
  return lengths.reduce((all, length) => all * length, 1);
}
