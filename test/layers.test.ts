// Imports point one way, types included.
import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, test } from 'vitest';

/** From the bottom up. A part may import from itself and from earlier layers. */
const LAYERS = [
  ['src/types', 'src/errors', 'src/random', 'src/tuning', 'src/platform', 'src/assets', 'shaders'],
  ['src/backend'],
  ['src/linalg'],
  ['src/problem'],
  ['src/data'],
  ['src/solver'],
  ['src/runtime'],
  ['src/api', 'src/plants'],
  ['src/index'],
  ['src/io'],
  ['src/report', 'src/export'],
  ['src/cli', 'playground'],
];

const partOf = (path: string) => path.match(/^(src\/)?[^/.]+/)[0];
const layerOf = (path: string) => LAYERS.findIndex((parts) => parts.includes(partOf(path)));

const sources = ['src', 'playground'].flatMap((folder) =>
  readdirSync(folder, { recursive: true })
    .map((file) => posix.join(folder, file.replaceAll('\\', '/')))
    .filter((file) => file.endsWith('.ts')),
);

const imports = sources.flatMap((from) =>
  [...readFileSync(from, 'utf8').matchAll(/(?:from |import\(|import )'(\.[^']*\.(?:js|wgsl))'/g)].map(([, path]) => ({
    from,
    to: posix.join(posix.dirname(from), path).replace(/\.js$/, '.ts'),
  })),
);

test('every source lies in a layer, and imports only from its own part or a lower layer', () => {
  expect(imports.length).toBeGreaterThan(sources.length);
  expect(sources.filter((file) => layerOf(file) < 0)).toEqual([]);
  const isAllowed = ({ from, to }) => partOf(from) === partOf(to) || (layerOf(to) >= 0 && layerOf(to) < layerOf(from));
  expect(imports.filter((each) => !isAllowed(each))).toEqual([]);
});

test('nothing below the runtime knows a particular back end', () => {
  const isGeneric = (file) => layerOf(file) > layerOf('src/backend') && layerOf(file) < layerOf('src/runtime');
  expect(imports.filter(({ from, to }) => isGeneric(from) && /^src\/backend\/(cpu|webgpu)\//.test(to))).toEqual([]);
});
