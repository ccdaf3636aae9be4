// The hand-kept C, with its name and its numbers filled in.
import { InputError } from '../errors.js';
import type { CheckedProblem } from '../problem/checked.js';
import type { Tables } from './tables.js';

const KEYWORDS =
  'auto break case char const continue default do double else enum extern float for goto if inline int long register ' +
  'restrict return short signed sizeof static struct switch typedef union unsigned void volatile while';
/** A header of one of these names would hide the C library's. */
const LIBRARY_HEADERS =
  'assert complex ctype errno features fenv float inttypes iso646 limits locale math setjmp signal stdarg stdbool ' +
  'stddef stdint stdio stdlib string tgmath time wchar wctype';
const LINE_WIDTH = 120;

export function checkName(name: unknown): string {
  const refuse = (fault: string): never => {
    throw new InputError('invalid_option', `The name ${JSON.stringify(name)} ${fault}. Use one such as "rig".`);
  };
  if (typeof name !== 'string' || !/^[A-Za-z]\w{0,63}$/.test(name))
    return refuse('is no C identifier: that is a letter, and then up to 63 letters, digits or underscores');
  if (KEYWORDS.split(' ').includes(name)) return refuse('is a keyword of C');
  if (LIBRARY_HEADERS.split(' ').includes(name.toLowerCase())) return refuse("is that of one of C's own headers");
  return name;
}

/** The fewest digits that give the same number again. */
function literal(value: number, isSingle: boolean): string {
  if (Number.isNaN(value)) return '(rig_real)NAN';
  if (!Number.isFinite(value)) return value > 0 ? '(rig_real)INFINITY' : '-(rig_real)INFINITY';
  if (value === 0) return '0';
  const short = Number(value.toPrecision(6));
  const text = `${isSingle ? (Math.fround(short) === value ? short : Number(value.toPrecision(9))) : value}`;
  return `${text}${/[.e]/.test(text) ? '' : '.0'}${isSingle ? 'f' : ''}`;
}

function initialiser(table: Float64Array | Int32Array, isSingle: boolean): string {
  const lines = [''];
  for (const value of table) {
    const text = ` ${table instanceof Int32Array ? value : literal(value, isSingle)},`;
    if (1 + lines[lines.length - 1].length + text.length > LINE_WIDTH) lines.push('');
    lines[lines.length - 1] += text;
  }
  return table.length <= 2 ? `{${lines[0].slice(1, -1)}}` : `{\n ${lines.join('\n ')}\n}`;
}

/** Without whatever could end a comment or a line, form a trigraph, or turn the text round. */
function inert(name: string): string {
  return name.replace(/[^\p{L}\p{N}° .,:;()[\]%+=<>/#&'-]/gu, '_').slice(0, 80);
}

export function describeChannels({ names }: CheckedProblem): string {
  const lines = (['u', 'd', 'y'] as const).flatMap((signal) =>
    names[signal].map((name, c) => `\n *   ${signal}[${c}]  ${inert(name)}`),
  );
  return lines.join('');
}

export function fillIn(source: string, tables: Tables, name: string, isSingle: boolean): string {
  const filled = source
    .replace(/^#define (\w+) GENERATED/gm, (_, macro) => `#define ${macro} ${tables[macro]}`)
    .replace(/(\w+)(\[.*\])? = GENERATED/g, (_, key, length = '') => {
      const table = tables[key];
      return `${key}${length} = ${typeof table === 'number' ? literal(table, isSingle) : initialiser(table, isSingle)}`;
    });
  const typed = isSingle
    ? filled.replace('typedef double', 'typedef float').replace(/\b(sqrt|fabs)\(/g, '$1f(')
    : filled;
  return typed.replace(/\brig(?=[_.])|(?<=\b|-D)RIG(?=_)/g, (prefix) => (prefix === 'rig' ? name : name.toUpperCase()));
}
