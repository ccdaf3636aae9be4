import { Argument, Command } from 'commander';
import { bounds } from './sections/bounds.js';
import { closedLoop } from './sections/closed-loop.js';
import { endurance } from './sections/endurance.js';
import { exported } from './sections/exported.js';
import { families } from './sections/families.js';
import { largeLoops } from './sections/large-loops.js';
import { noisy } from './sections/noisy.js';
import { nonlinear } from './sections/nonlinear.js';
import { operator } from './sections/operator.js';
import { quality } from './sections/quality.js';
import { samples } from './sections/samples.js';
import { solve } from './sections/solve.js';
import { webgpu } from './sections/webgpu.js';
import { openDocs } from './support/docs.js';
import { describeMachine, machineTable } from './support/machine.js';
import { type Findings, type Section, toMarkdown } from './support/report.js';

const SECTIONS: Record<string, Section> = {
  noisy,
  solve,
  families,
  bounds,
  samples,
  operator,
  webgpu,
  quality,
  nonlinear,
  'closed-loop': closedLoop,
  'large-loops': largeLoops,
  endurance,
  export: exported,
};

const command = new Command('npm run bench --')
  .description('Measures the built library. docs/performance.md gives the method.')
  .addArgument(new Argument('[sections...]', 'default: all').choices(Object.keys(SECTIONS)))
  .option('--full', 'add the large problems and the long runs', false)
  .option('--json', 'print the figures as JSON', false)
  .option('--write-docs', 'put the figures into docs/performance.md', false)
  .parse();
const { full, json, writeDocs } = command.opts<{ full: boolean; json: boolean; writeDocs: boolean }>();
const chosen = Object.keys(SECTIONS).filter((name) => command.args.length === 0 || command.args.includes(name));

function show(heading: string, text: string): void {
  if (!json) console.log(`## ${heading}\n\n${text}\n`);
}

const machine = await describeMachine();
const machineText = machineTable(machine);
show('machine', machineText);
const whole = chosen.length === Object.keys(SECTIONS).length;
const writeRegion = writeDocs ? openDocs(machineText, whole) : undefined;
const sections: Record<string, Findings | { failure: string }> = {};

for (const name of chosen) {
  const started = performance.now();
  try {
    const findings = await SECTIONS[name]({ full, machine });
    const text = toMarkdown(findings);
    sections[name] = findings;
    if (findings.faults.length > 0) process.exitCode = 1;
    show(name, text);
    writeRegion?.(name, `${text}\n\nCommand: \`npm run bench -- ${name}${full ? ' --full' : ''}\``);
  } catch (error) {
    const failure = error instanceof Error ? error.message : String(error);
    sections[name] = { failure };
    console.error(`${name} failed: ${failure}`);
    process.exitCode = 1;
  }
  console.error(`${name} took ${Math.round((performance.now() - started) / 1000)} s.\n`);
}

if (json) console.log(JSON.stringify({ machine, full, sections }, null, 2));
