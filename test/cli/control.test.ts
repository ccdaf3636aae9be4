import { once } from 'node:events';
import { expect, test } from 'vitest';
import { linesOf, TOO_LONG } from '../../src/cli/lines.js';
import { LOG, PROBLEM, workspace } from './command.js';

const FILES = { 'log.csv': LOG, 'problem.json': PROBLEM };

async function converse(text: string, files = FILES) {
  const { child, ended } = workspace(files).start(['control', 'problem.json']);
  child.stdin.on('error', () => undefined).end(text);
  const { stdout, ...rest } = await ended;
  return {
    ...rest,
    answers: stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line)),
  };
}

/** The plant is x' = x / 2 + u, over two steps, so u = (reference - x / 2) / 2. */
const solved = (input: number) => ({ status: 'solved', input: [expect.closeTo(input, 9)] });
const refused = (code: string) => ({ error: { code, message: expect.any(String) } });

test('each line gets its answer, bad ones too, and the end of the input ends the process', async () => {
  const exchanges = [
    ['\uFEFF{"x": [4]}\r', solved(-1)],
    ['{"x": 4, "reference": {"x": 6}}', solved(2)],
    ['{"x": [4', refused('malformed_file')],
    ['[4]', refused('invalid_value')],
    // The last step sent 4 / 2 + 2.
    ['{"x": [null]}', { ...solved(-1), estimated: ['Level'] }],
    ['{"x": [4], "previousU": [null]}', refused('non_finite')],
    ['{"x": [4], "refrence": 1}', refused('unknown_key')],
    [`{"x": [${'0'.repeat(2 ** 24)}]}`, refused('size_limit')],
    ['\n{"x": [8], "bounds": {"u": {"min": -0.5}}}', solved(-0.5)],
    ['{"x": [8], "bounds": {"u": {"min": 0}, "x": {"max": 0}}}', { status: 'infeasible', input: [0] }],
    [
      '{"x": [4], "includePlan": true}',
      { ...solved(-1), plan: expect.objectContaining({ cost: expect.closeTo(9, 9) }) },
    ],
    ['{"reset": {"x": [0]}}', { status: 'reset' }],
    // From here on the plant is x' = 2 u.
    [
      '{"append": {"u": [1, -2, 3, 1, 5, 2], "x": [0, 2, -4, 6, 2, 10]}, "newExperiment": true, "keep": 6}',
      { status: 'appended' },
    ],
    ['{"x": [4], "reference": {"x": 5}}', solved(2)],
  ];
  const ending = await converse(exchanges.map(([line]) => line).join('\n'));
  expect(ending).toEqual({ status: 0, stderr: '', answers: exchanges.map(([, answer]) => answer) });
});

test("the first window is the file's, and warnings go to standard error once", async () => {
  const problem = {
    ...PROBLEM,
    data: { file: 'log.csv', u: ['Valve'], y: ['Level'] },
    past: 2,
    initial: { u: [0, 1], y: [4, 2] },
  };
  // The window is then (1, 2), (3, 2), which only fits if it began as the file says.
  expect((await converse('{"u": [3], "y": [2]}\n', { ...FILES, 'problem.json': problem })).answers).toEqual([
    solved(-1),
  ]);
  const noisy = { ...problem, data: { ...problem.data, y: ['Time'] }, past: 1, initial: { u: [0], y: [0] } };
  const { stderr, answers } = await converse('{"u": [3], "y": [2]}\n'.repeat(3), { ...FILES, 'problem.json': noisy });
  expect(answers).toHaveLength(3);
  expect(stderr.match(/noise_without_l2/g)).toHaveLength(1);
});

test('a bad problem file ends the process before any line is read', async () => {
  const ending = await converse('{"x": [4]}\n', { ...FILES, 'problem.json': { ...PROBLEM, initial: { x: [1, 2] } } });
  expect(ending).toMatchObject({ status: 2, answers: [], stderr: expect.stringContaining('initial.x') });
});

test('a reader that has gone ends the process quietly, though its input stays open', async () => {
  const { child, ended } = workspace(FILES).start(['control', 'problem.json']);
  child.stdin.write('{"x": [4]}\n');
  await once(child.stdout, 'data');
  child.stdout.destroy();
  await once(child.stdout, 'close');
  child.stdin.write('{"x": [4]}\n');
  expect(await ended).toMatchObject({ status: 0, stderr: '' });
});

test('lines may be cut anywhere', async () => {
  const lines = [];
  for await (const line of linesOf(['a', 'b\nc\n\nlo', 'ng', 'er\nlast'], 4)) lines.push(line);
  expect(lines).toEqual(['ab', 'c', '', TOO_LONG, 'last']);
});
