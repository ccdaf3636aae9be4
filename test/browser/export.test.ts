import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { strFromU8, unzipSync } from 'fflate';
import { expect, onTestFinished, test } from 'vitest';
import { buildPlayground } from '../../playground/build.mjs';
import { serveFolder } from '../../playground/server.mjs';
import { expectText, withChromium } from './chromium.js';

const openPage = withChromium({ webgpu: false });

test("the playground offers the sample log's controller as C", async () => {
  const folder = await buildPlayground(mkdtempSync(join(tmpdir(), 'webdeepc-playground-')));
  const server = await serveFolder(folder, { isolated: false });
  onTestFinished(() => {
    server.close();
    rmSync(folder, { recursive: true });
  });
  const page = await openPage(server.url);
  await page.click('#file-sample');
  await expectText(page, '#verdict').toMatch(/^The inputs are rich enough/);
  await page.selectOption('#predictor', 'recursive');
  await page.click('#solve');
  await expectText(page, '#plan-notes').toMatch(/^Solved/);
  const download = page.waitForEvent('download', { timeout: 0 });
  await page.click('#download-c');
  await expectText(page, '#file-status').toMatch(/KiB of flash/);
  const files = unzipSync(readFileSync(await (await download).path()));
  expect(Object.keys(files)).toEqual(['rig.h', 'rig.c', 'rig_selftest.c']);
  expect(strFromU8(files['rig.h'])).toMatch(/u\[0\] {2}Pump 1 \(V\).*typedef float rig_real/s);
});
