/** Names from a file must not be able to steer the terminal, nor start a line of their own. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}\u202a-\u202e\u2066-\u2069]/gu, ' ');
}

/** For text whose line ends are ours. */
export function printableLines(text: string): string {
  return text.split('\n').map(printable).join('\n');
}

export type Field = [label: string, value: string];

/** Prints labelled lines with their values aligned. */
export function printFields(fields: readonly Field[]): void {
  const width = Math.max(...fields.map(([label]) => label.length)) + 2;
  process.stdout.write(fields.map(([label, value]) => `${label.padEnd(width)}${printable(value)}\n`).join(''));
}

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value)}\n`);
}

export function printWarning(message: string): void {
  process.stderr.write(`warning: ${printable(message)}\n`);
}

/** Rewrites the one line of progress, on a terminal only. Empty text clears it. */
export function showProgress(text: string): void {
  const { stderr } = process;
  if (!stderr.isTTY || process.env.TERM === 'dumb') return;
  stderr.write(`\r${printable(text).slice(0, (stderr.columns || 80) - 1)}\x1b[K`);
}

export async function withProgress<Value>(text: string, work: () => Promise<Value>): Promise<Value> {
  showProgress(text);
  try {
    return await work();
  } finally {
    showProgress('');
  }
}
