/**
 * The other tests use Chromium. This one passes once through each part that leans on the browser.
 * It uses Puppeteer, since Playwright needs a Firefox of its own making.
 */
import puppeteer from 'puppeteer-core';
import { expect, it, onTestFinished } from 'vitest';
import { bundledGuest } from '../../src/common/package-files.js';
import { VERSION_1_RESULTS } from '../studies/support.js';
import { describeWith, findTool } from '../support/tools.js';
import { launch, PATIENCE_MS, testServer } from './support.js';

describeWith(['firefox-esr'], 'the dashboard in Firefox', () => {
  it('keeps a command’s result, stops an attack, and shows both studies', async () => {
    const executablePath = findTool('firefox-esr');
    const browser = await puppeteer.launch({ browser: 'firefox', executablePath, timeout: PATIENCE_MS });
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    await page.setViewport({ width: 1280, height: 800 });
    const problems: unknown[] = [];
    page.setDefaultTimeout(PATIENCE_MS);
    // Firefox counts it as an error when the page tries a server that has gone.
    page.on('pageerror', (error) => String(error).includes('/ws?token=') || problems.push(error));
    const see = (selector: string, text = '') =>
      page.waitForSelector(text ? `${selector}::-p-text(${text})` : selector, { visible: true });
    const press = (text: string) => page.locator(`button::-p-text(${text})`).click();

    const command = launch('run', '--serve', bundledGuest('racy'));
    await page.goto(await command.url());
    await command.ended;
    await see('h2', 'No alarm');
    await page.reload();
    await see('h2', 'No alarm');
    await see('.notice', 'The command has ended');

    await page.goto((await testServer({ results: VERSION_1_RESULTS })).url);
    await see('.picker');
    await page.select('select:has([value=full])', 'full');
    await press('Watch an attack');
    await see('h2', 'Attack stopped');
    await page.reload();
    await see('.charts canvas');
    expect(await page.$$('.spaces .hit')).toHaveLength(2);

    await press('Benchmarks');
    await see('.report >>> .chart.wide');
    await page.waitForSelector('.report >>> .chart.narrow', { hidden: true });

    await press('Attack matrix');
    await page.locator('.matrix button').click();
    await see('dialog p', 'The attacker reached the goal');
    expect(problems).toEqual([]);
  });
});
