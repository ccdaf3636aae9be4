// docs/performance.md has a region a section, between <!-- bench:NAME --> and <!-- /bench:NAME -->.
import { readFileSync, writeFileSync } from 'node:fs';

const PAGE = 'docs/performance.md';
/** The regions that stand on another page. */
const ELSEWHERE: Record<string, string> = { nonlinear: 'docs/nonlinear.md' };

function splitAtRegion(name: string): { before: string; region: string; after: string } {
  const page = readFileSync(ELSEWHERE[name] ?? PAGE, 'utf8');
  const opening = `<!-- bench:${name} -->`;
  const [start, end] = [page.indexOf(opening), page.indexOf(`<!-- /bench:${name} -->`)];
  if (start < 0 || end < start) throw new Error(`${ELSEWHERE[name] ?? PAGE} has no region "${name}".`);
  const inside = start + opening.length;
  return { before: page.slice(0, inside), region: page.slice(inside, end).trim(), after: page.slice(end) };
}

function writeRegion(name: string, text: string): void {
  const { before, after } = splitAtRegion(name);
  writeFileSync(ELSEWHERE[name] ?? PAGE, `${before}\n\n${text}\n\n${after}`);
}

function processorOf(machine: string): string | undefined {
  return /^\| processor +\| (.*?) *\|$/m.exec(machine)?.[1];
}

/** The page names one machine. Until a run on another has replaced every section, those that it wrote name their own. */
export function openDocs(machine: string, everySection: boolean): typeof writeRegion {
  const { region } = splitAtRegion('machine');
  if (region === '' || everySection) writeRegion('machine', machine);
  else if (processorOf(region) !== processorOf(machine))
    return (name, text) => writeRegion(name, `${text}\n\nProcessor: ${processorOf(machine)}.`);
  return writeRegion;
}
