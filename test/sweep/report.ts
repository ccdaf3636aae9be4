// What the sweeps share: their range of seeds, and their table of counts.

export function* seedsOf({ first = '0', count, kind }, kindOf: (seed: number) => string) {
  for (let seed = Number(first); seed < Number(first) + Number(count); seed++) {
    if (kind && kindOf(seed) !== kind) continue;
    if (process.stderr.isTTY) process.stderr.write(`seed ${seed}\r`);
    yield seed;
  }
}

/** A row for each group that has trials, with how many of them each column holds for. */
export function printTable<Trial>(groups: Record<string, Trial[]>, columns: Record<string, (trial: Trial) => boolean>) {
  const titles = Object.keys(columns);
  const width = Math.max(...Object.keys(groups).map((label) => label.length));
  const line = (label: string, cells: unknown[]) =>
    console.log(label.padEnd(width) + titles.map((title, i) => String(cells[i]).padStart(title.length + 2)).join(''));
  line('kind', titles);
  for (const [label, group] of Object.entries(groups)) {
    const counts = Object.values(columns).map((holds) => group.filter(holds).length);
    if (group.length > 0) line(label, counts);
  }
  console.log();
}
