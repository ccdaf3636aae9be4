import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { buildPlayground } from '../../playground/build.mjs';
import { serveFolder } from '../../playground/server.mjs';
import { downloadFrom, expectText, withChromium } from './chromium.js';
import { drawLags } from './lags.js';

const folder = mkdtempSync(join(tmpdir(), 'webdeepc-playground-'));
const servers = {};
beforeAll(async () => {
  await buildPlayground(folder);
  servers.isolated = await serveFolder(folder);
  servers.plain = await serveFolder(folder, { isolated: false });
});
afterAll(() => {
  for (const server of Object.values(servers)) server.close();
  rmSync(folder, { recursive: true });
});

async function dropFile(page: Page, name: string, text: string) {
  const dataTransfer = await page.evaluateHandle(
    ([fileName, content]) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([content], fileName));
      return transfer;
    },
    [name, text],
  );
  await page.dispatchEvent('#drop', 'drop', { dataTransfer });
}

async function expectLevelsToFollow(page: Page, setpoint: number[]) {
  for (const [tank, level] of setpoint.entries()) await page.fill(`#setpoint-${tank}`, `${level}`);
  const distance = async () => {
    const [, first, second] = /levels (\S+) and (\S+) cm/.exec(await page.innerText('#loop-status')) ?? [];
    return Math.hypot(first - setpoint[0], second - setpoint[1]);
  };
  await expect.poll(distance, { timeout: 60_000 }).toBeLessThan(0.2);
}

async function solveAndDownload(page: Page) {
  await page.click('#solve');
  await expectText(page, '#plan-notes').toMatch(/^Solved/);
  const [header, ...rows] = (await downloadFrom(page, '#download-plan')).text.trimEnd().split('\n');
  return { header, rows: rows.map((row) => row.split(',').map(Number)) };
}

describe('with WebGPU, isolated', () => {
  const openPage = withChromium({ webgpu: true });
  const open = () => openPage(servers.isolated.url);

  test('the closed loop follows a moved setpoint, and pauses', async () => {
    const page = await open();
    await expectLevelsToFollow(page, [11, 11.5]);
    expect(await page.locator('#loop-plots canvas').count()).toBe(2);
    await page.click('#loop-toggle');
    await page.waitForTimeout(500);
    const paused = await page.innerText('#loop-status');
    await page.waitForTimeout(500);
    expect(await page.innerText('#loop-status')).toBe(paused);
  });

  test('the nonlinear predictor controls the plant with valves', async () => {
    const page = await open();
    await page.selectOption('#loop-plant', 'valves');
    await page.selectOption('#loop-predictor', 'nonlinear');
    await expectLevelsToFollow(page, [11, 11.5]);
  });

  test('the closed loop rides out a spike, a lost sensor and a load', async () => {
    const page = await open();
    const samples = async () => {
      const text = await page.innerText('#loop-status');
      return {
        now: Number(/^Sample (\d+)/.exec(text)?.[1]),
        estimated: Number(/Level 1.*at sample (\d+)/.exec(text)?.[1]),
      };
    };
    await expectLevelsToFollow(page, [13, 13]);
    const before = (await samples()).now;
    await page.click('#loop-spike');
    await expect.poll(async () => (await samples()).estimated).toBeGreaterThan(before);
    const spiked = (await samples()).estimated;
    await page.click('#loop-lost');
    await expect.poll(async () => (await samples()).estimated, { timeout: 20_000 }).toBeGreaterThan(spiked + 5);
    await page.click('#loop-lost');
    await page.click('#loop-load');
    await expectText(page, '#loop-load').toBe('Remove the load');
    await expectLevelsToFollow(page, [12, 12.5]);
  });

  test('a dropped file, with columns and numbers chosen by hand, gives the Riccati plan', async () => {
    const { problem, optimum } = drawLags(2, 5);
    const { u, x } = problem.data;
    // The page plans from the last row. Any state can be reached in one step, so the record is steered to the wanted one.
    const last = x.length - 1;
    u[last - 1] = u[last - 1].map((value, c) => value + problem.initial.x[c] - x[last][c]);
    x[last] = problem.initial.x;
    const names = ['<b>left</b>', 'right', 'spare', 'a', 'b'];
    const lines = [names, ...x.map((state, k) => [...state, k % 3, ...u[k]])].map((row) => row.join(';'));
    const page = await open();
    await dropFile(page, 'lags.csv', lines.join('\r\n'));
    await expectText(page, '#file-summary').toBe(`lags.csv: ${x.length} samples, 5 columns.`);
    const field = (name: string, key: string) => page.getByLabel(`${name}: ${key}`, { exact: true });
    for (const [column, role] of ['output', 'output', 'unused', 'input', 'input'].entries()) {
      await field(names[column], 'role').selectOption(role);
    }
    await page.check('#states');
    for (const name of names.toSpliced(2, 1)) {
      for (const [key, value] of Object.entries({ reference: '0', weight: '1', min: '-50', max: '50' })) {
        await field(name, key).fill(value);
      }
    }
    await page.selectOption('#predictor', 'hankel');
    for (const [id, value] of Object.entries({ horizon: '5', l2: '0' })) await page.fill(`#${id}`, value);

    const { header, rows } = await solveAndDownload(page);
    expect(header).toBe('step,a,b,<b>left</b>,right');
    const expected = optimum.u.map((inputs, k) => [k, ...inputs, ...optimum.x[k]]);
    expect(rows).toEqual(expected.map((row) => row.map((value) => expect.closeTo(value, 5))));
    expect(await page.locator('.u-title').allInnerTexts()).toContain('<b>left</b>');
    expect((await downloadFrom(page, '#download-report')).text).toContain('webdeepc report: solved');

    await field('a', 'max').fill('0.1');
    expect(await page.isVisible('#download-plan'), 'a plan for other numbers is withdrawn').toBe(false);
  });

  test("a plan that leans on the noise is shown beside its prediction, and check's advice can be taken", async () => {
    const page = await open();
    await page.click('#file-sample');
    await expectText(page, '#verdict').toMatch(/^The inputs are rich enough/);
    expect(await page.isVisible('#l2'), 'the recursive predictor has no weights').toBe(false);
    await page.selectOption('#predictor', 'hankel');
    await page.fill('#l2', '1e-4');
    await page.getByLabel('Level 1 (cm): reference', { exact: true }).fill('18');
    await solveAndDownload(page);
    await expectText(page, '#plan-notes').toMatch(/but the data predicts/);
    expect(await page.innerText('#plan-plots')).toContain('Predicted');

    await page.getByRole('button', { name: /^Use predictor/ }).click();
    expect(await page.inputValue('#predictor')).not.toBe('hankel');
    await page.selectOption('#predictor', 'recursive');
    await page.getByLabel('Pump 2 (V): role', { exact: true }).selectOption('disturbance');
    await page.check('#offset-free');
    for (const [key, value] of Object.entries({ max: '1', price: '10' })) {
      await page.getByLabel(`Level 1 (cm): ${key}`, { exact: true }).fill(value);
    }
    expect((await solveAndDownload(page)).header).toBe('step,Pump 1 (V),Level 1 (cm),Level 2 (cm)');
    await expectText(page, '#plan-notes').toMatch(/^Solved/);
    expect(await page.innerText('#plan-plots')).toContain('Disturbance');
  });

  test('a log with a gap is plotted, split and judged, and its rows can be picked', async () => {
    const page = await open();
    const lines = readFileSync('examples/tanks.csv', 'utf8').split('\n');
    await dropFile(page, 'gap.csv', lines.with(100, lines[100].replace(/[^,]*$/, 'n/a')).join('\n'));
    await expectText(page, '#log-notes').toMatch(/gap\.csv, line 101.*Level 2/);
    await expectText(page, '#log-pieces').toBe('299 samples in 2 experiments.');
    await expectText(page, '#verdict').toMatch(/^The inputs are rich enough/);
    expect(await page.locator('#log-plots canvas').count()).toBe(4);
    await solveAndDownload(page);

    const plot = page.locator('#log-plots .u-over').first();
    const { width } = await plot.boundingBox();
    await plot.dragTo(plot, {
      sourcePosition: { x: width / 2, y: 9 },
      targetPosition: { x: 0.9 * width, y: 9 },
      steps: 4,
    });
    await expectText(page, '#log-pieces').toMatch(/^1[12]\d samples in 1 experiment/);
    expect(Number(await page.inputValue('#first-row'))).toBeCloseTo(150, -1);
    expect(await page.isVisible('#download-plan'), 'a plan from other rows is withdrawn').toBe(false);
    await page.selectOption('#predictor', 'hankel');
    await page.fill('#horizon', '90');
    await page.press('#horizon', 'Tab');
    await expectText(page, '#verdict').toMatch(/^The inputs are not rich enough/);

    await page.setInputFiles('#file-input', 'examples/tanks.csv');
    await expectText(page, '#file-summary').toContain('tanks.csv: 300 samples');
    expect((await solveAndDownload(page)).header).toBe('step,Pump 1 (V),Pump 2 (V),Level 1 (cm),Level 2 (cm)');
  });

  test('a file of several arrays lists them, and one can be named', async () => {
    const page = await open();
    await page.setInputFiles('#file-input', 'test/fixtures/plain.mat');
    await expectText(page, '#file-status').toContain('holds several arrays');
    const [, name, rows, columns] = /"(\w+)" \((\d+) × ([2-9])\)/.exec(await page.innerText('#file-status'));
    await page.fill('#variable', name);
    await page.press('#variable', 'Enter');
    await expectText(page, '#file-summary').toBe(`plain.mat: ${rows} samples, ${columns} columns.`);
  });

  test('an infeasible plan says so, on the page and in its file name', async () => {
    const page = await open();
    const { u, x } = drawLags(1, 30).problem.data;
    await dropFile(page, 'lag.csv', ['u1,x1', ...u.map((inputs, k) => `${inputs},${x[k]}`)].join('\n'));
    // The suggested bounds keep the input within its recorded range, which cannot lift the state this far.
    await page.getByLabel('x1: min').fill('99');
    await page.click('#solve');
    await expectText(page, '#plan-notes').toMatch(/^Not solved \(infeasible\)/);
    expect((await downloadFrom(page, '#download-plan')).name).toBe('plan-infeasible.csv');
  });

  test('the benchmark can be stopped, compares both back ends and copies its figures', async () => {
    const page = await open();
    await page.selectOption('#benchmark-size', { index: 2 });
    await page.click('#benchmark-run');
    await page.click('#benchmark-stop');
    await expectText(page, '#benchmark-status').toBe('Stopped.');

    await page.selectOption('#benchmark-size', { index: 0 });
    await page.click('#benchmark-run');
    await expectText(page, '#benchmark-result').toContain('The two plans agree');
    await page.click('#benchmark-copy');
    await expectText(page, '#benchmark-status').toContain('Copied');
    const copied = await page.evaluate('navigator.clipboard.readText()');
    expect(copied).toMatch(/\| CPU \| solved \| [1-9].*\n\| WebGPU: .* \| solved \| [1-9]/);
    expect(copied).toMatch(/the host still works for [1-9]\d*% of the CPU's time/);

    const isSoftware = await page.evaluate('navigator.gpu.requestAdapter().then(({ info }) => info.isFallbackAdapter)');
    expect(copied.includes('say nothing of a GPU')).toBe(isSoftware);
    expect((await page.innerText('#platform')).includes('software adapter')).toBe(isSoftware);
  });
});

describe('without WebGPU or isolation', () => {
  const openPage = withChromium({ webgpu: false });

  test('the page says so, and all three parts run on the CPU', async () => {
    const page = await openPage(servers.plain.url);
    await expectText(page, '#platform').toMatch(/WebGPU is not available.*CPU \(one thread/);
    await expectLevelsToFollow(page, [14, 13]);
    await page.click('#file-sample');
    expect((await solveAndDownload(page)).rows.flat().every(Number.isFinite)).toBe(true);
    await page.click('#benchmark-run');
    await expectText(page, '#benchmark-result').toMatch(/CPU\ssolved[\s\S]*only the CPU was timed/);
  });
});
