import { expect, test } from 'vitest';
import { formatPlan, readTable } from '../../src/io/index.js';
import { allRows, utf8 } from './files.js';

const result = { status: 'solved', u: [[1 / 3], [-2e-9]], y: [[3], [4]], cost: 5, warnings: [] };

test('CSV reads back exactly, under the names given', () => {
  const text = formatPlan(result, { u: ['Flow, "main"'], y: ['°C'] }, 'csv');
  expect(text[0]).toBe('\ufeff');
  const table = readTable(utf8(text));
  expect(table.names).toEqual(['step', 'Flow, "main"', '°C']);
  expect(allRows(table)).toEqual([
    [0, 1 / 3, 3],
    [1, -2e-9, 4],
  ]);
});

test.each(['=1+1', '+A1', '-A1', '@SUM(A1)', ' =A1', '\t1', '=A1\n+1'])('%j stays text in a spreadsheet', (name) => {
  expect(formatPlan(result, { u: [name] }, 'csv')).toContain(`step,"'${name}",y1\n`);
});

test('JSON is the result with names', () => {
  const { y, ...rest } = result;
  const states = { ...rest, x: y };
  expect(JSON.parse(formatPlan(states, undefined, 'json'))).toEqual({ ...states, names: { u: ['u1'], x: ['x1'] } });
});
