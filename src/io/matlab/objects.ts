// MathWorks does not document how objects are stored, so MATLAB itself must take their numbers out.
import type { Variable } from '../binary/variables.js';
import { listSome, quote } from '../wording.js';

const PATH = /^[a-z]\w*(?:\.[a-z]\w*|\(\d+\)|\{\d+\})*$/i;

/** MATLAB statements that add the numbers of the object at `from` to the struct `p`, in fields that start with `to`. */
const COPIES = new Map<string, (from: string, to: string) => string>([
  ['timeseries', (from, to) => `p.${to}.time = ${from}.Time; p.${to}.values = squeeze(${from}.Data);`],
  [
    'iddata',
    (from, to) => ['InputData', 'OutputData'].map((field) => `p.${to}.${field} = ${from}.${field};`).join(' '),
  ],
  [
    'Simulink.SimulationOutput',
    (from, to) =>
      `for n = who(${from})', v = get(${from}, n{1}); ` +
      `if isa(v, 'timeseries'), v = struct('time', v.Time, 'values', squeeze(v.Data)); end; p.${to}.(n{1}) = v; end;`,
  ],
  [
    'Simulink.SimulationData.Dataset',
    (from, to) =>
      `for k = 1:numElements(${from}), e = getElement(${from}, k); ` +
      `p.${to}(k) = struct('label', e.Name, 'time', e.Values.Time, 'values', squeeze(e.Values.Data)); end;`,
  ],
]);
const WRITERS = new Map([
  ['table', 'writetable'],
  ['timetable', 'writetimetable'],
]);

/** Where the file has objects that hold signals: says so, with a line that saves them in a form that can be read. */
export function adviseOnObjects(variables: readonly Variable[], file: string): string | undefined {
  const objects = variables.flatMap((variable) => {
    const { name, className = '' } = { className: '', ...variable };
    return PATH.test(name) && (COPIES.has(className) || WRITERS.has(className)) ? { name, className } : [];
  });
  if (objects.length === 0) return undefined;
  const text = (path: string): string => `'${path.replace(/\p{Cc}/gu, ' ').replaceAll("'", "''")}'`;
  const stem = file.replace(/\.mat$/i, '');
  const written: string[] = [];
  const statements = objects.map(({ name, className }) => {
    const field = name
      .replace(/\W+/g, '_')
      .slice(-63)
      .replace(/^[^a-z]+/i, '');
    const copy = COPIES.get(className);
    if (copy) return copy(`s.${name}`, field);
    written.push(`${stem}-${field}.csv`);
    return `${WRITERS.get(className)}(s.${name}, ${text(written[written.length - 1])});`;
  });
  if (written.length < objects.length) {
    written.unshift(`${stem}-plain.mat`);
    // The plain arrays beside the objects may be signals too.
    const plain = variables.filter((variable) => 'shape' in variable && /^[a-z]\w*$/i.test(variable.name));
    statements.unshift('p = struct();', ...plain.map(({ name }) => `p.${name} = s.${name};`));
    statements.push(`save(${text(written[0])}, '-v7', '-struct', 'p');`);
  }
  const found = listSome(
    objects.map(({ name, className }) => `${quote(name)} (${className})`),
    8,
  );
  const line = [`s = load(${text(file)});`, ...statements].join(' ');
  return `Only MATLAB can read ${found}. Paste this line into MATLAB:\n${line}\nThen run webdeepc init on ${written[0]}.`;
}
