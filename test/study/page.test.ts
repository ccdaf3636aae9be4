import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { drawPage, fillRegions } from '../../bench/study/page.js';
import { growStates } from '../../bench/study/parts.js';
import { savePart } from '../../bench/study/saved.js';
import { describeCrossing } from '../../bench/study/tables.js';

function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'study-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

test('a region is replaced, and the prose is kept', () => {
  const page = 'Before\n<!-- study:a -->\nold\n<!-- /study -->\nAfter';
  expect(fillRegions(page, { a: '$1' })).toBe('Before\n<!-- study:a -->\n\n$1\n\n<!-- /study -->\nAfter');
  expect(() => fillRegions(page, { a: '', b: '' })).toThrow('no region "b"');
  expect(() => fillRegions(page, { b: '' })).toThrow('"a" is unknown');
});

test('the page shows what the saved data says', () => {
  const root = scratch();
  cpSync('docs/study', `${root}/study`, { recursive: true, filter: (path) => !path.endsWith('quick') });
  drawPage('docs/study.md', `${root}/study`, `${root}/study.md`);
  expect(readFileSync(`${root}/study.md`, 'utf8')).toBe(readFileSync('docs/study.md', 'utf8'));
});

test('a solve that was cut off is listed as such, and not drawn', () => {
  const point = { method: 'paper', inputs: 50, horizon: 50, seed: 1, samples: 1, error: 1, peakBytes: 5e6 } as const;
  const done = { ...point, states: 10, status: 'stalled', iterations: 600, seconds: 2 } as const;
  const cut = { ...point, states: 100, status: 'time_limit', iterations: 70, seconds: 3 } as const;
  const [both, one] = [[done, cut], [done]].map((points) => {
    const folder = scratch();
    savePart(folder, 'scaling', points);
    drawPage('docs/study.md', folder, `${folder}/study.md`);
    return new Map(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]));
  });
  expect(both.get('study.md')).toContain('| 50 | 10 | 1390 in 7.59 s | 600 in 2 s |');
  expect(both.get('study.md')).toContain('cut off after 70 in 3 s');
  expect(both.get('study.md')).toContain('| 50 | 100 | 0.46 GB | 9.12 MB | – |');
  expect(both.get('time-50.svg')).toContain('MATLAB on an M1 Pro');
  expect(both.get('time-50.svg')).toBe(one.get('time-50.svg'));
});

test('a slow method stops growing when its share is used', () => {
  const limitsWith = (share?: number) => {
    const limits = [];
    const measure = ({ states, timeLimit }) => {
      limits.push(timeLimit);
      return { status: states > timeLimit ? 'time_limit' : 'solved', seconds: states };
    };
    growStates(measure as never, 'paper', 50, [1, 4, 30, 100], share);
    return limits;
  };
  expect(limitsWith(6)).toEqual([6, 5]);
  expect(limitsWith(20)).toEqual([20, 19, 15]);
  expect(limitsWith()).toHaveLength(4);
});

test('a crossing is where the FFT leads for good', () => {
  expect(describeCrossing([1, 2, 5, 10], [2, 0.9, 1.1, 3])).toBe('ahead from 5');
  expect(describeCrossing([1, 2], [2, 3])).toBe('ahead throughout');
  expect(describeCrossing([1, 2], [2, 0.5])).toBe('behind at 2');
});
