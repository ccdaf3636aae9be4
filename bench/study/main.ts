import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { Argument, Command } from 'commander';
import type { Part, PointOf } from './child.js';
import { drawPage } from './page.js';
import { type Measure, PARTS } from './parts.js';
import { savePart } from './saved.js';

const CHILD = fileURLToPath(new URL('child.js', import.meta.url));
const PAGE = 'docs/study.md';

function runPart<P extends Part>(part: P, full: boolean, folder: string): void {
  const points: PointOf<P>[] = [];
  const measure: Measure<P> = (request) => {
    const started = performance.now();
    const output = execFileSync(process.execPath, [CHILD, part, JSON.stringify(request)], { encoding: 'utf8' });
    const point: PointOf<P> = JSON.parse(output);
    points.push(point);
    savePart(folder, part, points);
    const name = 'method' in request ? `${part}, ${request.method}` : part;
    const seconds = ((performance.now() - started) / 1000).toFixed(1);
    console.log(`${name}: n = ${request.states}, m = ${request.inputs}, L = ${request.horizon} (${seconds} s)`);
    return point;
  };
  PARTS[part](measure, full);
}

const command = new Command('npm run study --')
  .description("Reproduces the paper's numerical study. A quick run writes to docs/study/quick, which git ignores.")
  .addArgument(new Argument('[parts...]', 'the parts to run; all by default').choices(Object.keys(PARTS)))
  .option('--full', `use the paper's sizes, and write to docs/study and ${PAGE}`)
  .option('--draw', 'measure nothing; redraw the figures and tables from saved data')
  .parse();
const { full = false, draw = false } = command.opts();
const parts = (command.args.length > 0 ? command.args : Object.keys(PARTS)) as Part[];
const [folder, page] = full ? ['docs/study', PAGE] : ['docs/study/quick', 'docs/study/quick/study.md'];

for (const part of draw ? [] : parts) {
  runPart(part, full, folder);
  drawPage(PAGE, folder, page);
}
if (draw) drawPage(PAGE, folder, page);
console.log(`Wrote ${page}.`);
