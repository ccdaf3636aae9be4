// Provides `virtual:c-source`: the controller's C as text, and as JavaScript.
import { readFileSync } from 'node:fs';
import { translate } from './translate.mjs';

/** With its parts in place of their #include lines. */
function read(name) {
  const text = readFileSync(new URL(name, import.meta.url), 'utf8').replaceAll('\r\n', '\n');
  return text.replace(/^#include "(.+\.c)"\n/gm, (_, part) => read(part));
}

function moduleText() {
  const sources = { header: read('rig.h'), code: read('rig.c'), selfTest: read('selftest.c') };
  const program = translate(sources.header + sources.code, ['rig_reset', 'rig_step', 'rig_state_bytes']);
  return `export const sources = ${JSON.stringify(sources)};\nexport const instantiate = ${program};`;
}

export const esbuildCSource = {
  name: 'c-source',
  setup(build) {
    build.onResolve({ filter: /^virtual:c-source$/ }, ({ path }) => ({ path, namespace: 'c-source' }));
    build.onLoad({ filter: /./, namespace: 'c-source' }, () => ({ contents: moduleText() }));
  },
};
