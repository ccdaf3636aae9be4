import { utf8, utf16 } from './files.js';

export const NAMES = ['Time', 'Heater 1', 'Temp °C'];
export const ROWS = [
  [0, 12.5, -0.001],
  [0.5, 0, 1234.5],
  [1, -3.25, 20.125],
  [1.5, 100, 21],
  [2, 7.75, 0.5],
];

export function csv({ separator = ',', number = String, header = NAMES, row = (cells) => cells, end = '\n' } = {}) {
  const lines = [...(header ? [header] : []), ...ROWS.map((values) => values.map((value) => number(value)))];
  return lines.map((cells, index) => row(cells, index).join(separator) + end).join('');
}

const comma = (value) => `${value}`.replace('.', ',');
const quoted = (cells) => cells.map((cell) => `"${cell}"`);
const german = (value) => value.toLocaleString('de-DE');
const belowHeader = (line, text = csv()) => text.replace('\n', `\n${line}\n`);
const inMiddle = (line, text = csv()) => text.replace(/\n(?=1[,;\t ])/, `\n${line}\n`);
const withFirst = (name, cell) => (cells, index) => [index === 0 ? name : cell(index), ...cells];
const withLast = (name, cell) => (cells, index) => [...cells, index === 0 ? name : cell(index)];
const clean = csv();

/** Ways to save NAMES and ROWS. */
export const NAMED_FORMS = Object.entries({
  clean,
  semicolons: csv({ separator: ';' }),
  tabs: csv({ separator: '\t' }),
  bars: csv({ separator: '|' }),
  'comma and space': csv({ separator: ', ' }),
  'comma and tab': csv({ separator: ',\t' }),
  'aligned with blanks': csv({ separator: '', row: (cells) => cells.map((cell) => cell.padStart(12)) }),
  'blanks and quoted names': csv({ separator: ' ', header: quoted(NAMES) }),
  'semicolons and decimal commas': csv({ separator: ';', number: comma }),
  'tabs and decimal commas': csv({ separator: '\t', number: comma }),
  'blanks and decimal commas': csv({ separator: '   ', number: comma }),
  'quoted decimal commas': csv({ number: comma, row: quoted }),
  'thousands points': csv({ separator: ';', number: german }),
  'thousands commas': csv({ number: (value) => value.toLocaleString('en-US'), row: quoted }),
  'thousands spaces': csv({ separator: ';', number: (value) => german(value).replace('.', '\u00a0') }),
  'three-digit exponents': csv({ number: (value) => value.toExponential(7).replace(/e([+-])/, 'e$100') }),
  'Fortran exponents': csv({ number: (value) => value.toExponential(7).replace('e', 'D') }),
  'typographic minus': clean.replaceAll('-', '−'),
  'quotes after spaces': csv({ separator: ', ', row: quoted }),
  'UTF-8 mark': `\ufeff${clean}`,
  'UTF-16': utf16(`\ufeff${csv({ separator: '\t', end: '\r\n' })}`),
  'UTF-16, big-endian': utf16(`\ufeff${clean}`).swap16(),
  'UTF-16, unmarked': utf16(clean),
  'Windows-1252': Buffer.from(clean, 'latin1'),
  'a stray byte in UTF-8': Buffer.concat([Buffer.from('café\n', 'latin1'), utf8(clean)]),
  CRLF: csv({ end: '\r\n' }),
  CR: csv({ end: '\r' }),
  'CR CR LF': csv({ end: '\r\r\n' }),
  'mixed line ends': clean.replace('\n', '\r\n').replace('21\n', '21\r'),
  'no final line end': clean.trim(),
  'Ctrl-Z at the end': `${clean}\x1a`,
  title: `Step test, rig 2\n\n${clean}`,
  'padded title': `Step test,,\n,,\n${clean}`,
  'title of as many cells': `Step test,Monday,rig two\n${clean}`,
  'settings above': `Rate,2\nChannels,3\nOperator,lab\n${clean}`,
  'comments above': `# Exported: 2025-03-08\n% gain 1, 2, 3\n// "rig\n${clean}`,
  'separator line': `sep=;\n${csv({ separator: ';' })}`,
  'header behind #': `# Step test\n# ${clean}`,
  'header behind %': `%${csv({ separator: '\t' })}`,
  'comma header over blanks': `# ${NAMES.join(',')}\n${csv({ separator: ' ', header: null })}`,
  units: belowHeader('s,%,°C'),
  'units in brackets': belowHeader('[s],[-],[furlong]'),
  'a unit of 1': belowHeader('s,1,K'),
  'units below a header behind #': `# ${belowHeader('s,V,K')}`,
  'a comment below the header': belowHeader('# warm, dry, calm'),
  'a comment between rows': inMiddle('# valve 2 opened, by hand'),
  'blank lines': `\n${inMiddle('\n  ')}\n\n`,
  'an empty row where time runs on': inMiddle(',,'),
  'empty rows at the end': `${clean},,\n,,\n`,
  'trailing separators': csv({ end: ',\n' }),
  'trailing separators on rows only': csv({ separator: ';', row: (cells, index) => (index ? [...cells, ''] : cells) }),
  'names in other case and spacing': csv({ header: [' TIME', 'heater\u00a01 ', 'temp  °c'] }),
  'a name on two lines': csv({ header: ['Time', '"Heater\n1"', 'Temp °C'] }),
  'a date column': csv({ row: withFirst('Date', (index) => `2024-03-01 12:00:0${index}`) }),
  'a date column with words': csv({ separator: '\t', row: withFirst('Date', (index) => `${index} Jan 2024`) }),
  'settings below the header': belowHeader('Offset,0,0,0', csv({ row: withFirst('Date', () => '01.03.2024') })),
  'a date and its time between blanks': csv({ separator: '  ', row: withFirst('Stamp', () => '2024-03-01 12:00:00') }),
  'runs of tabs': csv({ separator: '\t\t' }).replace('Time\t\t', 'Time\t'),
  'units in words': belowHeader('seconds,gallons a minute,degrees'),
  'units in words only': belowHeader('ticks,gallons,degrees'),
  'semicolons in a text column': csv({ row: withLast('Note', () => 'mode;4') }),
  'an unnamed index': csv({ row: withFirst('', String) }),
  'a text column': csv({ row: withLast('Note', (index) => (index % 2 ? '"open; 3, ""half""\nway"' : '')) }),
  'a text column left off': csv({ row: (cells, index) => (index % 3 ? cells : [...cells, 'Note']) }),
  'a NUL in a text column': csv({ row: withLast('Note', (index) => (index === 2 ? 'ok\0' : 'ok')) }),
  'gaps in an unused column': csv({ row: withFirst('Spare', (index) => ['', '#N/A', '', '4', '5', '6'][index]) }),
}).map(([name, content]) => [name, typeof content === 'string' ? utf8(content) : content]);

/** Ways to save ROWS with no names. */
export const BARE_FORMS = Object.entries({
  commas: csv({ header: null }),
  blanks: csv({ header: null, separator: ' \t ', end: '\t\r\n' }),
  'blanks and tabs by turns': csv({ header: null, separator: ' ' }).replace(/ (?=\S+$)/gm, '\t'),
  'blanks and decimal commas': csv({ header: null, separator: ' ', number: comma }),
  'semicolons and decimal commas': csv({ header: null, separator: ';', number: comma }),
  'a title with a number': `Run 3 of the step test\n${csv({ header: null, separator: ' ' })}`,
  'names that blanks cannot part': csv({ separator: ' ' }),
}).map(([name, content]) => [name, utf8(content)]);
