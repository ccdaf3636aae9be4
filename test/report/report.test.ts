import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fitAxis } from '../../src/report/axis.js';
import { channelsOf } from '../../src/report/channels.js';
import { linePlot } from '../../src/report/line-plot.js';
import { renderReport } from '../../src/report/report.js';
import { madeUpRun } from './runs.js';

describe('an axis', () => {
  test('has round ticks', () => {
    const texts = (values, options) => fitAxis(values, options, 5).ticks.map(({ text }) => text);
    expect(texts([0, 0.7], {})).toEqual(['0', '0.2', '0.4', '0.6']);
    expect(texts([0, 2], { integer: true })).toEqual(['0', '1', '2']);
    expect(texts([1e-8, 0, 1], { log: true })).toEqual(['1e-8', '1e-6', '1e-4', '0.01', '1']);
    expect(texts([10, 60], { log: true })).toEqual(['10', '20', '50']);
  });

  test('holds its values and has distinct ticks, whatever their size and offset', () => {
    const size = fc.integer({ min: -30, max: 30 }).map((exponent) => 10 ** exponent);
    const amounts = fc.array(fc.integer({ min: 0, max: 1000 }), { minLength: 1, maxLength: 4 });
    const property = fc.property(size, size, amounts, fc.boolean(), (offset, unit, counts, log) => {
      const values = counts.map((amount) => offset + unit * amount);
      const { ticks, fraction } = fitAxis(values, { log }, 5);
      for (const value of [...values, ...ticks.map((tick) => tick.value)]) {
        expect(Math.abs(fraction(value) - 0.5)).toBeLessThan(0.501);
      }
      expect(ticks.length).toBeGreaterThan(1);
      expect(new Set(ticks.map(({ text }) => text)).size).toBe(ticks.length);
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});

test('a line breaks at a value that it cannot show, and a lone point is marked', () => {
  const series = [{ x: [0, 1, 2, 3, 4], y: [1, 10, 0, 100, Number.NaN], color: 'teal' }];
  const { source } = linePlot({ description: '', series, y: { log: true } });
  const [line, marks] = [...source.matchAll(/<path d="([^"]*)"[^>]*stroke="teal"/g)].map(([, path]) => path);
  expect(line.replace(/[^ML]/g, '')).toBe('MLM');
  expect(marks.match(/M/g)).toHaveLength(1);
});

describe('a report', () => {
  test('draws bounded increments, from the last past input', () => {
    const { problem, result } = madeUpRun(1, 3);
    const channels = channelsOf({ ...problem, bounds: { deltaU: { max: 0.5 } } }, { ...result, u: [[1], [0.75], [0]] });
    expect(channels.at(-1)).toMatchObject({ name: 'Change of u1', plan: [0.5, -0.25, -0.75], max: [0.5, 0.5, 0.5] });
  });

  test.each([
    ['bounds.y.min', 'y2', 1],
    ['initial.y', 'y2', -1],
  ])('places a conflict on %s', (constraint, name, conflictStep) => {
    const { problem, result } = madeUpRun(2, 3);
    const channels = channelsOf(problem, { ...result, conflict: { constraint, step: 1, channel: 1, message: '' } });
    expect(channels.filter((channel) => 'conflictStep' in channel)).toMatchObject([{ name, conflictStep }]);
  });

  test('draws the prediction, a held disturbance, a soft bound and a constraint', () => {
    const run = madeUpRun(1, 2);
    const { data, initial } = run.problem;
    const problem = {
      ...run.problem,
      data: { ...data, d: data.y },
      initial: { ...initial, d: [[6], [7]] },
      bounds: { y: { max: 2, soft: { l1: 1 } } },
      constraints: [{ u: [1], y: [-2], min: -5 }],
    };
    const conflict = { constraint: 'constraints[0].min', step: 1, channel: 0, message: '' };
    const result = { ...run.result, u: [[1], [2]], y: [[1], [3]], predicted: [[1], [4]], conflict };
    expect(channelsOf(problem, result)).toMatchObject([
      { signal: 'y', plan: [1, 3], predicted: [1, 4], max: [2, 2], isSoft: true },
      { signal: 'u', predicted: [] },
      { signal: 'd', past: [6, 7], plan: [7, 7] },
      { signal: 'constraints', plan: [-1, -4], predicted: [-1, -6], min: [-5, -5], conflictStep: 1 },
    ]);
    const page = renderReport({ ...run, problem, result });
    expect(page).toMatch(
      /Predicted response.*upper soft bound 2.*up to 1 from the prediction.*Disturbances.*Constraints/s,
    );
    expect(page).not.toMatch(/NaN|undefined|Infinity/);
  });

  test.each([0, 1, 2, 4])('takes a horizon of one, and %i progress events', (events) => {
    const run = madeUpRun(1, 1);
    const page = renderReport({ ...run, history: run.history.slice(0, events) });
    expect(page).not.toMatch(/NaN|undefined|Infinity/);
    expect(page).toContain('residual is 2e-9');
    expect(page.includes('The residuals by iteration')).toBe(events === 4);
  });
});

test("check's findings stand in the report, without what the plan's warnings say already", () => {
  const run = madeUpRun(1, 3);
  run.result.warnings = [{ code: 'outliers', message: 'A bad reading.' }];
  const warnings = [...run.result.warnings, { code: 'poor_prediction', message: 'A <poor> fit.' }];
  const page = renderReport({
    ...run,
    findings: { prediction: { own: { error: 0.62 }, holdingError: 0.4 }, warnings },
  });
  expect(page).toMatch(/error of 62% .*against 40% for holding the last value.*A &#60;poor&#62; fit/s);
  expect(page.match(/A bad reading/g)).toHaveLength(1);
});
