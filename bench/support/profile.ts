// Shares a solve's time out among its parts, from a sampling profile of the calling thread.
import { readFileSync } from 'node:fs';
import type { Profiler, Runtime } from 'node:inspector';
import { Session } from 'node:inspector/promises';

export const PARTS = [
  'checks',
  'spectra',
  'model',
  'factorisation',
  'products',
  'inner loop',
  'refinement',
  'rest',
] as const;
export type Shares = Record<(typeof PARTS)[number], number>;

/** A sample goes to the first rule that matches any `source file:function` on its stack. */
const RULES: [keyof Shares, RegExp][] = [
  ['spectra', /cpu\/hankel\.ts:(buildSpectra|adopt|inPieces)/],
  ['model', /src\/data\/(autoregression|gram|sampled-gram|covariance-model|recursion|windows)|linalg\/lq/],
  ['products', /cpu\/hankel\.ts/],
  ['inner loop', /cpu\/backend\.ts:run|solver\/lbfgs/],
  ['factorisation', /(preconditioner|recursion-system|riccati)\.ts:(factorise|invertModel)/],
  ['refinement', /src\/solver\//],
  ['checks', /problem\/(check|statistics)/],
];

const SAMPLING_MICROSECONDS = 250;

const sourcesByUrl = new Map<string, string[]>();

/** esbuild heads each source file's part of a bundle with a comment that names it. */
function placeOf({ url, lineNumber, functionName }: Runtime.CallFrame): string {
  if (!url.startsWith('file:')) return '';
  let source = '';
  const sources =
    sourcesByUrl.get(url) ??
    readFileSync(new URL(url), 'utf8')
      .split('\n')
      .map((line) => {
        if (line.startsWith('// src/')) source = line.slice(3);
        return source;
      });
  sourcesByUrl.set(url, sources);
  return `${sources[lineNumber]}:${functionName}`;
}

function shareOut({ nodes, samples = [], timeDeltas = [] }: Profiler.Profile): Shares {
  // Parents come before their children.
  const stacks = new Map<number, string>();
  const parts = new Map<number, keyof Shares>();
  for (const { id, callFrame, children = [] } of nodes) {
    const stack = `${placeOf(callFrame)} ${stacks.get(id) ?? ''}`;
    for (const child of children) stacks.set(child, stack);
    parts.set(id, RULES.find(([, pattern]) => pattern.test(stack))?.[0] ?? 'rest');
  }
  const shares = Object.fromEntries(PARTS.map((part) => [part, 0])) as Shares;
  // The first interval is the profiler's own start.
  const total = timeDeltas.slice(1).reduce((sum, delta) => sum + delta, 0);
  for (let i = 1; i < samples.length; i++) shares[parts.get(samples[i]) ?? 'rest'] += timeDeltas[i] / total;
  return shares;
}

export async function profile(work: () => Promise<unknown>): Promise<Shares> {
  const session = new Session();
  session.connect();
  await session.post('Profiler.enable');
  await session.post('Profiler.setSamplingInterval', { interval: SAMPLING_MICROSECONDS });
  await session.post('Profiler.start');
  await work();
  const stopped = await session.post('Profiler.stop');
  session.disconnect();
  return shareOut(stopped.profile);
}
