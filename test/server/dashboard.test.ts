import { expect, it } from 'vitest';
import { DEFENCES } from '../../src/attacks/matrix/measure.js';
import { bundledGuest } from '../../src/common/package-files.js';
import { grouped, hex } from '../../src/common/text.js';
import { run } from '../../src/index.js';
import { scratchFolder } from '../support/guest.js';
import { describeWith } from '../support/tools.js';
import { button, choose, heading, notice, panel, startRun, useBrowser } from './browser.js';
import { MARKUP, writeHostileGuest } from './hostile-guest.js';
import { launch, onlyRun, PlainClient, testServer, TOKEN } from './support.js';

describeWith(['chromium'], 'the dashboard', () => {
  const folder = scratchFolder();
  const open = useBrowser();

  it('explains an attack after one button, in a wide window or a narrow one', async () => {
    const server = await testServer();
    const page = await open(server.url);
    await button(page, 'Watch an attack').click();
    await heading(page, 'Attack stopped');

    const { divergence } = onlyRun(server).report!;
    const forged = divergence!.leader.pc;
    expect(await page.getByRole('status').innerText()).toContain(
      `the return address was replaced with ${forged}`,
    );
    const evidence = panel(page, 'Where the replicas disagreed');
    expect(await evidence.locator('mark').allInnerTexts()).toEqual([forged, forged]);
    expect(await evidence.locator('.culprit .address').allInnerTexts()).toEqual([
      divergence!.at.pc,
      divergence!.history.at(-1)!.follower.pc,
    ]);
    expect(await panel(page, 'Address spaces').locator('.hit').allInnerTexts()).toEqual([
      expect.stringContaining('greeter code'),
      expect.stringContaining('nothing'),
    ]);
    const { leader, follower } = onlyRun(server).report!.layout;
    const sound = hex(Number(forged) - Number(leader.image) + Number(follower!.image));
    expect(await panel(page, 'Address spaces').innerText()).toContain(
      `would have to be ${sound}. It is ${forged}.`,
    );
    expect(await panel(page, 'Output').innerText()).not.toContain('secret()');
    const cause = panel(page, 'Where the bad value came from');
    expect(await cause.locator('.fault').innerText()).toMatch(/read writes 48 bytes[^]*greeter\.c:26/);
    expect(await cause.innerText()).toContain('The input to blame is bytes 40 to 47 of standard input.');

    await page.setViewportSize({ width: 360, height: 700 });
    await page.waitForFunction('document.documentElement.scrollWidth <= innerWidth');
    await choose(page, 'Speed', 'full');
    await button(page, 'Try it without DREM').click();
    await heading(page, 'Attack succeeded');
    expect(await panel(page, 'Output').innerText()).toContain('secret() was reached');
  });

  it('marks a damaged data pointer in both layouts', async () => {
    const server = await testServer();
    const page = await open(server.url);
    await startRun(page, { Scenario: 'data-pointer' });
    await heading(page, 'Attack stopped');
    const { name, leader } = onlyRun(server).report!.divergence!.registers[0];
    expect(await panel(page, 'Address spaces').locator('.hit').allInnerTexts()).toEqual([
      expect.stringContaining(`data ← ${name} ${leader}`),
      `nothing ← ${name} ${leader}`,
    ]);
  });

  it('follows a racy run from the keyboard, to no alarm and the usual cycle count', async () => {
    const page = await open((await testServer()).url, { colorScheme: 'dark' });
    await choose(page, 'Scenario', 'racy');
    await choose(page, 'Starting speed', '1000');
    await page.getByLabel('Seed').fill('3');
    await page.keyboard.press('Enter');
    await heading(page, 'Running');
    await page.getByLabel('Seed').blur();
    await page.keyboard.press('p');
    await heading(page, 'Paused');
    const cycles = page.getByTestId('cycles');
    const pausedAt = await cycles.innerText();
    await page.keyboard.press('s');
    await cycles.filter({ hasNotText: new RegExp(`^${pausedAt}$`) }).waitFor();

    await choose(page, 'Speed', 'full');
    await button(page, 'Resume').click();
    await heading(page, 'No alarm');
    const alone = await run({
      program: bundledGuest('racy'),
      argv0: 'racy',
      args: ['4'],
      seed: 3,
    });
    expect(await cycles.innerText()).toBe(`cycle ${grouped(alone.cycles)}`);
    for (const mark of ['.arrow', '.stall', '.rendezvous'])
      expect(await panel(page, 'Timeline').locator(mark).count()).toBeGreaterThan(0);
    expect(await page.getByRole('meter', { name: 'M-FIFO' }).count()).toBe(4);
    expect(await panel(page, 'Counters').innerText()).toContain(
      `${grouped(alone.races.dependencies)} recorded`,
    );

    const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor');
    const dark = await background();
    await button(page, 'Use the light theme').click();
    await button(page, 'Use the dark theme').waitFor();
    expect(await background()).not.toBe(dark);
  });

  it('runs the chosen monitors under the chosen memory model, and shows what they find', async () => {
    const server = await testServer();
    const page = await open(server.url);
    await choose(page, 'Scenario', 'racy');
    await choose(page, 'Starting speed', 'full');
    await choose(page, 'Memory model', 'tso');
    for (const name of ['memleak', 'atomcheck']) await page.getByRole('checkbox', { name }).check();
    await button(page, 'Run').click();
    await heading(page, 'Flagged');

    const { findings, memoryModel, tools } = onlyRun(server).report!;
    expect([memoryModel, Object.keys(tools)]).toEqual(['tso', ['memleak', 'atomcheck']]);
    const shown = panel(page, 'Findings').getByRole('group');
    expect(await shown.count()).toBe(findings.length);
    const [{ message, count, backtrace, notes }] = findings;
    for (const text of [message, `${grouped(count)} times`, backtrace![0].symbol!, notes![1].message])
      expect(await shown.first().innerText()).toContain(text);
    await page.setViewportSize({ width: 360, height: 700 });
    await page.waitForFunction('document.documentElement.scrollWidth <= innerWidth');
  });

  it('shows a hostile guest’s output, name and symbols as text', async () => {
    const page = await open(await launch('run', '--serve', writeHostileGuest(folder)).url());
    await panel(page, 'Where the replicas disagreed').waitFor();
    await heading(page, MARKUP);
    expect(await panel(page, 'Output').innerText()).toContain(
      `${MARKUP}</pre><b>bold</b>\\x1b[2J\\x9b31m\\u{202e}evil`,
    );
    expect(await panel(page, 'Where the replicas disagreed').innerText()).toContain(`${MARKUP}\\x1b[1m`);
    expect(await page.locator('.workbench :is(img, b)').count()).toBe(0);
    await notice(page, 'The command has ended');
  });

  it('shows a wrong token, a vanished client, a crashed worker and a restart, and carries on', async () => {
    const server = await testServer();
    const page = await open(`${server.url}x`);
    await notice(page, 'The token is missing or wrong');
    await page.getByLabel('Token').fill(TOKEN);
    await button(page, 'Connect').click();

    await choose(page, 'Scenario', 'greeter');
    await button(page, 'Run').click();
    await heading(page, 'Waiting for input');
    (await PlainClient.open(server)).socket.terminate();
    await notice(page, 'A client vanished');
    await server.workers[0].terminate();
    await heading(page, 'Run failed');

    await choose(page, 'Speed', 'full');
    await button(page, 'Run').click();
    await heading(page, 'Waiting for input');
    await server.close();
    await notice(page, 'Trying again');
    await testServer({ port: server.port });
    await notice(page, 'The server was restarted');
    await heading(page, 'Run failed');

    await button(page, 'Run').click();
    await page.getByLabel('A line of input').fill('A'.repeat(48));
    await page.keyboard.press('Enter');
    await page.getByRole('status').getByText('killed by SIGSEGV').waitFor();
  });

  it('measures the attack matrix when it is opened', async () => {
    const page = await open((await testServer()).url);
    await button(page, 'Attack matrix').click();
    const wholePointer = page.getByRole('row', { name: 'return address, 8 bytes, stack, direct' });
    await wholePointer.waitFor();
    const titles = (await page.getByRole('columnheader').allInnerTexts()).slice(1);
    expect(titles).toEqual(Object.values(DEFENCES).map(({ title }) => title));
    const verdicts = await wholePointer.locator('.verdict').allInnerTexts();
    expect(Object.fromEntries(titles.map((title, column) => [title, verdicts[column]]))).toMatchObject({
      'No protection': 'succeeded',
      'DREM page': 'stopped',
      'DREM fine': 'stopped',
      taint: 'stopped',
    });
  });
});
