import { InputError } from '../errors.js';
import { MAX_PROBLEM_BYTES, requireWithin } from './limits.js';
import { detectEncoding, textChunks } from './text/decode.js';
import { quote } from './wording.js';

const STRING = /"(?:[^"\\\n]|\\.){0,10000}"/.source;
/** What people write that JSON forbids. JSON.parse names few of these, and not always their place. */
const SLIPS: [pattern: RegExp, advice: string][] = [
  [/\/[/*]|#/, 'JSON has no comments'],
  [/['‘’“”]/, 'JSON takes straight double quotation marks'],
  [/\b(?:NaN|Inf|Infinity|inf|nan)\b/, 'JSON has finite numbers only; write null for no bound'],
  [/\b(?:True|False|None)\b/, 'JSON spells these true, false and null'],
  [/,\s*[\]}]/, 'JSON allows no comma before a closing bracket'],
  [/(?<!\d)\.\d/, 'JSON needs a digit before a decimal point'],
];

export function parseProblemJson(bytes: Uint8Array, source: string): unknown {
  requireWithin(MAX_PROBLEM_BYTES, bytes.length, `Keep large data in a file of its own: ${source} holds`);
  const text = [...textChunks(bytes, detectEncoding(bytes, source))].join('');
  if (text.trim() === '') throw new InputError('malformed_file', `${source} is empty.`);
  if (!/^\s*[{[/]/.test(text)) {
    const advice = 'To make one for a data file, run webdeepc init on that file';
    throw new InputError('malformed_file', `${source} is not a JSON problem file. ${advice}.`);
  }
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (cause) {
    throw new InputError('malformed_file', `${source}${explain(text, (cause as Error).message)}.`, { cause });
  }
  refuseRepeatedKeys(text, source);
  return json;
}

function placeOf(text: string, offset: number): string {
  const lines = text.slice(0, offset).split('\n');
  return `, line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}`;
}

function explain(text: string, message: string): string {
  const outsideStrings = text.replace(new RegExp(STRING, 'g'), (string) => '_'.repeat(string.length));
  for (const [pattern, advice] of SLIPS) {
    const offset = outsideStrings.search(pattern);
    if (offset >= 0) return `${placeOf(text, offset)}: ${advice}`;
  }
  const [, fault, offset] = /^(.*?)(?: in JSON)? at position (\d+)/s.exec(message) ?? [];
  const advice = /escape/.test(message) ? '. Write paths with / or \\\\' : '';
  if (offset) return `${placeOf(text, Number(offset))}: not valid JSON (${fault})${advice}`;
  return `: not valid JSON (${message.replace(/\p{Cc}/gu, ' ')})`;
}

/** JSON.parse keeps the last of two equal keys, which could drop a bound unseen. */
function refuseRepeatedKeys(text: string, source: string): void {
  const open: Set<string>[] = [];
  for (const { 0: token, 1: key, 2: colon, index } of text.matchAll(new RegExp(`(${STRING})(\\s*:)?|[{}]`, 'g'))) {
    if (token === '{') open.push(new Set());
    else if (token === '}') open.pop();
    else if (colon && open.at(-1)?.has(key)) {
      const fault = `the key ${quote(key.slice(1, -1))} comes twice in one object`;
      throw new InputError('ambiguous_file', `${source}${placeOf(text, index)}: ${fault}.`);
    } else if (colon) open.at(-1)?.add(key);
  }
}
