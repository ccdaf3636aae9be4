// What a section finds, and its form as Markdown. JSON takes the raw figures alone.
import type { Machine } from './machine.js';

export interface Table {
  readonly title: string;
  readonly rows: readonly unknown[];
  markdown(): string;
}

export interface Findings {
  readonly tables: readonly Table[];
  /** Wrong answers and leaks. Any of them fails the run; a slow time does not. */
  readonly faults: readonly string[];
  readonly notes: readonly string[];
}

export interface Settings {
  readonly full: boolean;
  readonly machine: Machine;
}

export type Section = (settings: Settings) => Promise<Findings>;

type Format = (value: number) => string;

export const figure: Format = (value) => value.toLocaleString('en-US', { maximumSignificantDigits: 3 });
export const count: Format = (value) => value.toLocaleString('en-US');
export const times: Format = (value) => `${figure(value)}×`;
export const percent: Format = (value) => `${Math.round(100 * value)}%`;
export const scientific: Format = (value) => value.toExponential(1);
export const duration: Format = (seconds) => (seconds < 1 ? `${figure(1000 * seconds)} ms` : `${figure(seconds)} s`);
export const bytes: Format = (value) =>
  value < 2 ** 30 ? `${figure(Math.round(value / 2 ** 13) / 2 ** 7)} MiB` : `${figure(value / 2 ** 30)} GiB`;

export function ifAny(value: number | undefined, show: Format): string {
  return value === undefined ? '' : show(value);
}

export function table<Row>(title: string, rows: readonly Row[], columns: Record<string, (row: Row) => string>): Table {
  function markdown(): string {
    const grid = [Object.keys(columns), ...rows.map((row) => Object.values(columns).map((cell) => cell(row)))];
    const widths = grid[0].map((_, c) => Math.max(3, ...grid.map((cells) => cells[c].length)));
    grid.splice(
      1,
      0,
      widths.map((width) => '-'.repeat(width)),
    );
    return grid.map((cells) => `| ${cells.map((cell, c) => cell.padEnd(widths[c])).join(' | ')} |`).join('\n');
  }
  return { title, rows, markdown };
}

/** One fault if `measured` is above `limit`, or is not a number. */
export function faultAbove(limit: number, measured: number, name: string, show: Format): string[] {
  return measured <= limit ? [] : [`${name} is ${show(measured)}, above ${show(limit)}.`];
}

export function toMarkdown({ tables, faults, notes }: Findings): string {
  const filled = tables.filter(({ rows }) => rows.length > 0).map((each) => `${each.title}:\n\n${each.markdown()}`);
  return [...filled, ...faults.map((fault) => `**Fault:** ${fault}`), ...notes].join('\n\n');
}
