import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { renderReport } from '../../src/report/report.js';
import { COLORS } from '../../src/report/series.js';
import { madeUpRun } from '../report/runs.js';
import { withChromium } from './chromium.js';

const openPage = withChromium({ webgpu: false });

async function show(run) {
  const page = await openPage();
  await page.setContent(renderReport(run));
  return page;
}

test("the command's report needs nothing else, and draws a saturated input on its bound", async () => {
  const folder = mkdtempSync(join(tmpdir(), 'webdeepc-report-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = join(folder, 'report.html');
  execFileSync(process.execPath, ['dist/cli.js', 'solve', 'examples/tanks.json', '--report', file]);
  const page = await openPage();
  const requests = [];
  page.on('request', (request) => requests.push(request.url()));
  await page.goto(pathToFileURL(file).href);

  expect(requests).toHaveLength(1);
  expect(await page.innerText('#status')).toMatch(/^Solved/);
  const captions = await page.locator('figcaption').allInnerTexts();
  expect(captions).toEqual(['Level 1 (cm)', 'Level 2 (cm)', 'Pump 1 (V)', 'Pump 2 (V)']);
  const pump = page.locator('#u figure').first();
  const boxOf = (color: string) =>
    pump
      .locator(`path[stroke="${color}"]`)
      .last()
      .evaluate((path) => {
        const { x, y, width } = path.getBBox();
        return { x, y, width };
      });
  const [past, plan, upperBound] = await Promise.all([COLORS.grey, COLORS.blue, COLORS.red].map(boxOf));
  expect(plan).toEqual(upperBound);
  expect(past.x + past.width).toBeCloseTo(plan.x);
  expect(past.width / plan.width).toBeCloseTo(4 / 25);
});

test('names and messages that look like markup stay text', async () => {
  const names = [
    '<script>document.title = "run"</script>',
    '"><img src=x onerror="document.title = \'run\'">',
    '</svg></figure><h1>&amp; <!--',
    'W'.repeat(500),
  ];
  // Enough channels to reach the folded groups' headings too.
  const run = madeUpRun(28, 5);
  run.problem.names = { u: [names[0]], y: Array.from({ length: 28 }, (_, c) => names[c % 4]) };
  run.result.status = 'infeasible';
  run.result.warnings = [{ code: names[0], message: names[1] }];
  run.result.conflict = { constraint: 'bounds.u.max', step: 2, channel: 0, message: names[2] };
  run.result.info = { ...run.result.info, adapter: names[1] };
  const page = await show(run);

  expect(await page.title()).toBe('webdeepc report: infeasible');
  expect(await page.locator('script, img, h1').count()).toBe(1);
  expect(await page.locator('details figcaption').allTextContents()).toEqual(run.problem.names.y);
  expect(await page.innerText('.warning')).toContain(names[1]);
  expect(await page.innerText('#conflict')).toContain(names[2]);
  expect(await page.innerText('.fault figcaption')).toBe(names[0]);
  expect(await page.evaluate('document.documentElement.scrollWidth <= innerWidth')).toBe(true);
});

test('1,000 channels take a few screens, with the notable ones in view and the rest two clicks away', async () => {
  const run = madeUpRun(1000, 50);
  for (const row of run.result.y) row[776] = 3;
  run.problem.bounds.y = { max: run.result.y[49].map((last, c) => (c === 432 ? last : null)) };
  const page = await show(run);

  expect(await page.locator('#y details figure').count()).toBe(1000);
  expect(await page.evaluate('document.documentElement.scrollHeight')).toBeLessThan(2500);
  const inView = await page.locator('#y > .figures figcaption').allInnerTexts();
  expect(inView.slice(0, 2)).toEqual(['y433', 'y777']);
  await page.click('text=Every channel');
  await page.click('summary:has-text("y985 to y1000")');
  const lastPlot = await page.getByRole('img', { name: 'y1000 by step' }).boundingBox();
  expect(lastPlot.width).toBeGreaterThan(300);
});
