import { existsSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, chromium, type Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';

const COMMANDS = ['chromium', 'chromium-browser', 'google-chrome', 'chrome', 'chrome.exe'];

function findChromium() {
  const onPath = COMMANDS.flatMap((name) => (process.env.PATH ?? '').split(delimiter).map((dir) => join(dir, name)));
  const found = process.env.CHROMIUM || onPath.find(existsSync);
  if (!found) throw new Error('These tests need Chromium: put it on PATH, or set CHROMIUM to its executable.');
  return found;
}

/** Starts Chromium for a suite. The function it returns opens a page for one test, which fails on a page error. */
export function withChromium({ webgpu }: { webgpu: boolean }) {
  let browser: Browser;
  beforeAll(async () => {
    const args = webgpu ? ['--enable-unsafe-webgpu'] : ['--disable-gpu', '--disable-features=WebGPUService'];
    browser = await chromium.launch({ executablePath: findChromium(), args: [...args, '--disable-quic'] });
  });
  afterAll(() => browser?.close());

  return async (url?: string) => {
    const page = await browser.newPage({ permissions: ['clipboard-read', 'clipboard-write'] });
    const errors: string[] = [];
    page.on('pageerror', (error) => errors.push(error.message));
    page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
    onTestFinished(async () => {
      await page.context().close();
      expect(errors).toEqual([]);
    });
    if (url) await page.goto(url);
    return page;
  };
}

/** An assertion on an element's text that waits for it to hold. */
export function expectText(page: Page, selector: string) {
  return expect.poll(() => page.locator(selector).innerText(), { timeout: 60_000 });
}

export async function downloadFrom(page: Page, button: string) {
  const [file] = await Promise.all([page.waitForEvent('download'), page.click(button)]);
  return { name: file.suggestedFilename(), text: readFileSync(await file.path(), 'utf8') };
}
