/** The attack matrix and the benchmarks, in the dashboard and as the pages that commands write. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import type { Locator, Page } from 'playwright-core';
import { beforeAll, expect, it } from 'vitest';
import { startWorker } from '../../server/host/workers.js';
import type { MatrixTable } from '../../server/protocol/tables.js';
import { attackName, POSSIBLE_ATTACKS } from '../../server/run/grid-attacks.js';
import { matrixTable } from '../../server/study/matrix.js';
import { measureMatrix } from '../../src/attacks/matrix/measure.js';
import { matrixPage } from '../../src/attacks/matrix/page.js';
import { OutputFolder } from '../../src/studies/overhead/report/folder.js';
import { readResults, type Results } from '../../src/studies/overhead/results.js';
import { VERSION_1_RESULTS } from '../studies/support.js';
import { scratchFolder } from '../support/guest.js';
import { describeWith } from '../support/tools.js';
import { button, choose, heading, isOnScreen, menu, PHONE, useBrowser } from './browser.js';
import { MARKUP } from './hostile-guest.js';
import { testServer } from './support.js';

const folder = scratchFolder();
const fitsWindow = (page: Page) => page.evaluate('document.documentElement.scrollWidth <= innerWidth');

async function isWithinWidth(locator: Locator) {
  const { x, width } = (await locator.boundingBox())!;
  return x >= 0 && x + width <= PHONE.viewport.width;
}

describeWith(['chromium'], 'the attack matrix', () => {
  const open = useBrowser();
  const names = ['stack.return-address.direct.1', 'stack.return-address.direct.8', 'heap.flag.direct.1'];
  const attacks = POSSIBLE_ATTACKS.filter((each) => names.includes(attackName(each)));
  let measured: MatrixTable;
  beforeAll(async () => void (measured = await matrixTable(() => {}, attacks)));

  /** The server's study sends this table, to save measuring the whole grid. */
  async function show(matrix = measured, options = {}) {
    const script = `const threads = require('node:worker_threads'); threads.parentPort.postMessage(threads.workerData)`;
    const server = await testServer({
      startWorker: (file, order) =>
        file.startsWith('study')
          ? new Worker(script, { eval: true, workerData: { type: 'matrix', matrix } })
          : startWorker(file, order),
    });
    const page = await open(server.url, options);
    await choose(page, 'Starting speed', 'full');
    await button(page, 'Attack matrix').click();
    await page.getByRole('table').waitFor();
    return page;
  }
  const cell = (page: Page, row: string, defence: string) =>
    page.getByRole('row', { name: row }).getByRole('button').nth(measured.defences.indexOf(defence));

  it('says what each defence is, and what its attacker knows', async () => {
    const page = await show();
    const card = (name: string) =>
      page
        .getByRole('listitem')
        .filter({ has: page.getByRole('heading', { name }) })
        .innerText();
    expect(await card('Random layout')).toMatch(/knows only another run’s layout[^]*One replica/);
    expect(await card('DREM fine')).toMatch(/knows the layout[^]*Two replicas/);
  });

  it('opens a cell, which says what the attack does and why it went as it did', async () => {
    const page = await show();
    for (const [row, defence, reason] of [
      ['flag', 'DREM fine', /on the heap overflows[^]*holds no address/],
      ['flag', 'taint', /Nothing was reported by taint/],
      [
        'address, 1 byte',
        'DREM page',
        /lowest byte of an address. Under page diversity that much is the same/,
      ],
      ['address, 1 byte', 'Random layout', /stays the same when a layout moves by whole pages/],
      ['8 bytes', 'taint', /taint reported: jump to an address that came from input/],
      ['8 bytes', 'DREM fine', /only the leader has[^]*only the follower has/],
    ] as const) {
      await cell(page, row, defence).click();
      expect(await page.getByRole('dialog').innerText()).toMatch(reason);
      await page.keyboard.press('Escape');
      await page.waitForURL((url) => !url.hash.includes('attack='));
    }
  });

  it.each([
    ['Random layout', 'Attack missed'],
    ['DREM fine', 'Attack stopped'],
  ])('plays a cell of %s as it was measured, and Back returns to it', async (defence, verdict) => {
    const page = await show();
    await cell(page, '8 bytes', defence).click();
    await button(page, 'Watch seed 2').click();
    await heading(page, verdict);
    const { account } = measured.rows[1].trials[measured.defences.indexOf(defence)][1];
    expect(await page.getByRole('status').innerText()).toContain(account);
    expect(await menu(page, 'Scenario').inputValue()).toBe(names[1]);
    await page.goBack();
    await page.getByRole('dialog').getByText(account).last().waitFor();
  });

  it('filters its rows, and keeps the filters through a reload', async () => {
    const page = await show();
    await choose(page, 'Gets through', 'DREM page');
    await page.getByText('Showing 2 of 3').waitFor();
    await choose(page, 'Location', 'heap');
    await page.reload();
    await page.getByText('Showing 1 of 3').waitFor();
    expect(await page.getByRole('rowheader').allInnerTexts()).toEqual(['flag, 1 byte, heap, direct']);
  });

  it('shows both outcomes of a mixed cell, under headings that stay in view', async () => {
    const tallies = measured.defences.map(() => ({ succeeded: 1, stopped: 0, crashed: 1, harmless: 0 }));
    const rows = POSSIBLE_ATTACKS.map((each) => ({
      ...measured.rows[0],
      scenario: attackName(each),
      tallies,
    }));
    const page = await show({ ...measured, rows });
    const last = page.getByRole('table').getByRole('button').last();
    await last.scrollIntoViewIfNeeded();
    expect(await last.innerText()).toBe('1 succeeded, 1 crashed');
    expect(await isOnScreen(page.getByRole('columnheader').last())).toBe(true);
  });

  it('names the attack and the defence of each cell on a phone, as does its page', async () => {
    const file = join(folder, 'matrix.html');
    writeFileSync(file, matrixPage(await measureMatrix({ seeds: 1, combinations: attacks.slice(-1) })));
    for (const page of [await show(measured, PHONE), await open(pathToFileURL(file).href, PHONE)]) {
      const row = page.getByRole('row', { name: 'heap, direct' });
      for (const part of await row.locator('th, td').all()) expect(await isWithinWidth(part)).toBe(true);
      const label = `getComputedStyle(document.querySelector('td:last-child'), '::before').content`;
      expect([await page.evaluate(label), await fitsWindow(page)]).toEqual([
        `"${measured.defences.at(-1)}"`,
        true,
      ]);
    }
  });
});

describeWith(['chromium'], 'the benchmarks', () => {
  const open = useBrowser();
  const stored = readResults(VERSION_1_RESULTS);

  /** Returns the dashboard, and index.html. */
  async function show(name: string, results: Results, options = {}) {
    const output = new OutputFolder(join(folder, name));
    output.write(results);
    const { url } = await testServer({ results: join(folder, name) });
    const pages = [
      await open(`${url}#view=benchmark`, options),
      await open(pathToFileURL(output.page).href, options),
    ];
    for (const page of pages) await heading(page, 'What was run');
    return pages;
  }

  it('have the figures of index.html, with failed workloads and without mode drem', async () => {
    const runs = stored.runs.filter(({ mode }) => mode !== 'drem');
    const failed = { ...runs[0], workload: MARKUP, status: 'failed', problem: MARKUP, measurement: null };
    const [dashboard, file] = await show('partial', { ...stored, runs: [...runs, failed] });
    const figures = (page: Page) => page.locator('.tiles, tr, figure').allTextContents();
    expect(await figures(dashboard)).toEqual(await figures(file));
    expect(await dashboard.getByRole('row', { name: 'mean' }).innerText()).toMatch(/\d%/);
    expect(await dashboard.getByRole('row', { name: 'failed' }).innerText()).toContain(MARKUP);
    expect(await dashboard.getByRole('img', { name: 'Overhead of redundant execution at' }).count()).toBe(1);
  });

  it('follow the dashboard’s theme, whatever the system’s', async () => {
    const [page] = await show('themed', stored);
    const bar = page.locator('.wide rect.blue').first();
    const colour = () => bar.evaluate((element) => getComputedStyle(element).color);
    const light = await colour();
    await button(page, 'Use the dark theme').click();
    await button(page, 'Use the light theme').waitFor();
    expect(await colour()).not.toBe(light);
  });

  it('show whole bars on a phone, and keep each row’s name in view', async () => {
    for (const page of await show('phone', stored, PHONE)) {
      const charts = await page.getByRole('figure').getByRole('img').all();
      expect(charts.length).toBeGreaterThan(0);
      for (const chart of charts) expect(await isWithinWidth(chart)).toBe(true);
      const row = page.getByRole('row', { name: 'fft' }).first();
      await row.getByRole('cell').last().scrollIntoViewIfNeeded();
      expect([await isWithinWidth(row.getByRole('rowheader')), await fitsWindow(page)]).toEqual([true, true]);
    }
  });
});
