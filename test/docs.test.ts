import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';

const PAGES = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const read = (path: string) => readFileSync(path, 'utf8');

/** Samples draw their data from Math.random, which is seeded here so that a run can be repeated. */
const SEEDED = '{ let state = 1; Math.random = () => (state = (state * 48271) % 2147483647) / 2147483647; }\n';

const samples = PAGES.flatMap((page) =>
  [...read(page).matchAll(/```js\n(.*?)```/gs)].map(([, code], i) => [page, i + 1, code] as const),
);

test.each(samples)('%s, sample %i, prints what its comments say', (_page, _number, code) => {
  const promised = [...code.matchAll(/console\.log\(.*\); \/\/ (.*)/g)].map(([, line]) => line);
  const env = { ...process.env, FORCE_COLOR: '0' };
  const printed = execFileSync(process.execPath, ['--input-type=module'], {
    input: SEEDED + code,
    encoding: 'utf8',
    env,
  });
  expect(promised.length).toBeGreaterThan(0);
  expect(printed.trimEnd().split('\n')).toEqual(promised);
});

test("the README's first command solves its example", () => {
  const [, args] = read('README.md').match(/npx webdeepc (solve \S+)/);
  expect(execFileSync(process.execPath, ['dist/cli.js', ...args.split(' ')], { encoding: 'utf8' })).toContain('solved');
});

test.each(PAGES)('the links in %s lead somewhere', (page) => {
  const links = [...read(page).matchAll(/\]\((?!https?:)([^)#]+)(?:#([^)]+))?\)/g)];
  const broken = links.filter(([, path, anchor]) => {
    const target = join(dirname(page), path);
    return (
      !existsSync(target) || (anchor && !new RegExp(`^#+ ${anchor.replaceAll('-', ' ')}$`, 'im').test(read(target)))
    );
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test('every error code and warning is listed', () => {
  const errors = [...read('src/errors.ts').matchAll(/[|<] ?'([a-z_]+)'/g)];
  const warnings = [...read('src/runtime/warnings.ts').matchAll(/code: '([a-z_0-9]+)'/g)];
  const codes = [...errors, ...warnings].map(([, code]) => code);
  expect(codes.length).toBeGreaterThan(30);
  expect(codes.filter((code) => !read('docs/reliability.md').includes(`\`${code}\``))).toEqual([]);
});
