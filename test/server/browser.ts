/** A browser that lasts for one group of tests, and the ways in which they find things on a page. */
import { chromium, type Browser, type BrowserContextOptions, type Locator, type Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { findTool } from '../support/tools.js';
import { PATIENCE_MS } from './support.js';

const OFFLINE = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'].map(
  (part) => `--disable-${part}`,
);

export const PHONE = { viewport: { width: 390, height: 800 } };

/** Returns a function that opens a page. Its test fails if the page throws, breaks its policy or loads anything from elsewhere. */
export function useBrowser() {
  let browser: Browser;
  beforeAll(
    async () =>
      void (browser = await chromium.launch({ executablePath: findTool('chromium'), args: OFFLINE })),
  );
  afterAll(() => browser.close());

  return async (url: string, options: BrowserContextOptions = {}) => {
    const page = await browser.newPage({ viewport: { width: 1280, height: 800 }, ...options });
    const problems: string[] = [];
    page.setDefaultTimeout(PATIENCE_MS);
    page.on('pageerror', ({ message }) => problems.push(message));
    page.on(
      'console',
      (message) => /Content.Security.Policy/i.test(message.text()) && problems.push(message.text()),
    );
    page.on(
      'request',
      (request) => new URL(request.url()).host !== new URL(url).host && problems.push(request.url()),
    );
    onTestFinished(async () => {
      await page.close();
      expect(problems).toEqual([]);
    });
    await page.goto(url);
    return page;
  };
}

export const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true });
export const heading = (page: Page, name: string) =>
  page.getByRole('heading', { name, exact: true }).waitFor();
export const panel = (page: Page, name: string) => page.getByRole('region', { name });
export const menu = (page: Page, name: string) => page.getByRole('combobox', { name, exact: true });
export const choose = (page: Page, name: string, value: string) => menu(page, name).selectOption(value);
export const notice = (page: Page, text: string) => page.getByRole('alert').getByText(text).waitFor();

/** Sets the sidebar's menus, by their labels, and presses Run. The speed is full unless it is given. */
export async function startRun(page: Page, menus: Record<string, string>) {
  for (const [name, value] of Object.entries({ 'Starting speed': 'full', ...menus }))
    await choose(page, name, value);
  await button(page, 'Run').click();
}

/** The run that the address names. */
export const runInAddress = (page: Page) => new URLSearchParams(new URL(page.url()).hash.slice(1)).get('run');

/** Whether all of it lies within the window. */
export async function isOnScreen(locator: Locator) {
  const { x, y, width, height } = (await locator.boundingBox())!;
  const window = locator.page().viewportSize()!;
  return x >= 0 && y >= 0 && x + width <= window.width && y + height <= window.height;
}
