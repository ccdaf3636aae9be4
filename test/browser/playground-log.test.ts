// The playground starts from what `webdeepc init` would write.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { buildPlayground } from '../../playground/build.mjs';
import { serveFolder } from '../../playground/server.mjs';
import { workspace } from '../cli/command.js';
import { logOf, rigRecord } from '../io/rig.js';
import { downloadFrom, expectText, withChromium } from './chromium.js';

const folder = mkdtempSync(join(tmpdir(), 'webdeepc-playground-'));
let server: Awaited<ReturnType<typeof serveFolder>>;
beforeAll(async () => {
  server = await serveFolder(await buildPlayground(folder));
});
afterAll(() => {
  server.close();
  rmSync(folder, { recursive: true });
});
const openPage = withChromium({ webgpu: false });

async function show(text: string) {
  const page = await openPage(server.url);
  await page.setInputFiles('#file-input', { name: 'log.csv', mimeType: 'text/csv', buffer: Buffer.from(text) });
  await expectText(page, '#verdict').toMatch(/Holding the last value/);
  return page;
}

test("a long log with a bad reading gets init's plan, and a report with check's findings", async () => {
  const reading = (u, y, k) => (k === 150 ? 500 : y + 2 * u + Math.cos(k ** 3) / 100);
  const log = logOf('t,tag,value', (u, y, k) => [`${k},a,${u}`, `${k + 0.25},b,${reading(u, y, k)}`], rigRecord(300));
  const { run } = workspace({ 'log.csv': log });
  await run('init', 'log.csv');
  const { u } = JSON.parse((await run('solve', 'problem.json', '--json')).stdout);

  const page = await show(log);
  await expectText(page, '#log-doubt').toMatch(/^The roles are a guess/);
  await expectText(page, '#log-choices').toMatch(/long form.*resampled at a step of 1/s);
  await expectText(page, '#log-notes').toMatch(/line 303.*500 is far/);
  expect([await page.locator('.guess').count(), await page.isChecked('#feedthrough')]).toEqual([2, true]);
  await page.click('#solve');
  await expectText(page, '#plan-notes').toMatch(/^Solved/);
  const rows = (await downloadFrom(page, '#download-plan')).text.trimEnd().split('\n').slice(1);
  expect(rows.map((row) => Number(row.split(',')[1]))).toEqual(u.map(([input]) => expect.closeTo(input, 5)));
  expect((await downloadFrom(page, '#download-report')).text).toContain('for holding the last value');

  await page.fill('#resample', '2');
  await page.press('#resample', 'Tab');
  await expectText(page, '#log-pieces').toBe('150 samples in 1 experiment.');
});

test('another unit of an interleaved log can be chosen', async () => {
  const page = await show(
    logOf('t,axis,u,y', (u, y, k) => [`${k},A,${u},${y}`, ...(k < 100 ? [`${k},B,${-u},${-y}`] : [])]),
  );
  await expectText(page, '#log-pieces').toBe('120 samples in 1 experiment.');
  await page.selectOption('#unit', 'B');
  await expectText(page, '#log-pieces').toBe('100 samples in 1 experiment.');
});
