/** A reload, Back, a restart or the end of a command must not lose what the user was looking at. */
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { hasEnded } from '../../server/protocol/events.js';
import { readResults } from '../../src/studies/overhead/results.js';
import { bundledGuest } from '../../src/common/package-files.js';
import { VERSION_1_RESULTS } from '../studies/support.js';
import { scratchFolder } from '../support/guest.js';
import { describeWith } from '../support/tools.js';
import { button, heading, menu, notice, panel, runInAddress, startRun, useBrowser } from './browser.js';
import { eventually, launch, PlainClient, testServer } from './support.js';

describeWith(['chromium'], 'the dashboard’s place', () => {
  const folder = scratchFolder();
  const open = useBrowser();

  it('is kept through a reload, Back and Forward, and the sidebar follows it', async () => {
    const page = await open((await testServer()).url);
    const sidebar = () => Promise.all(['Scenario', 'Mode'].map((name) => menu(page, name).inputValue()));
    await startRun(page, { Scenario: 'injected-code', Mode: 'single' });
    await heading(page, 'Attack succeeded');
    await startRun(page, { Scenario: 'benign-greeting', Mode: 'redundant' });
    await heading(page, 'No alarm');

    await page.reload();
    await heading(page, 'No alarm');
    expect(await sidebar()).toEqual(['benign-greeting', 'redundant']);
    await page.goBack();
    await heading(page, 'Attack succeeded');
    expect(await sidebar()).toEqual(['injected-code', 'single']);
    await page.goBack();
    await button(page, 'Watch an attack').waitFor();
    await page.goForward();
    await heading(page, 'Attack succeeded');
  });

  it('is the newer of two runs under way, until the user chooses the older', async () => {
    const server = await testServer();
    const other = await PlainClient.open(server);
    const older = await other.start({ workload: 'racy', paused: true, seed: 5 });
    const newer = await other.start({ workload: 'greeter' });
    const page = await open(server.url);
    await heading(page, 'Waiting for input');
    expect(runInAddress(page)).toBe(newer);

    await page.getByRole('button', { name: /^racy/ }).click();
    await page.reload();
    await heading(page, 'Paused');
    expect([runInAddress(page), await page.getByLabel('Seed').inputValue()]).toEqual([older, '5']);
  });

  it('replaces its own run after a reload, even at the limit, and offers to stop another’s', async () => {
    const server = await testServer({ limits: { runs: 1 } });
    await (await PlainClient.open(server)).start({ workload: 'racy', paused: true });
    const page = await open(server.url);
    await heading(page, 'Paused');
    await startRun(page, { Scenario: 'greeter' });
    await notice(page, 'Each has a Stop button');
    await button(page, 'Stop racy').click();
    await heading(page, 'Ended early');

    await startRun(page, { Scenario: 'greeter' });
    await heading(page, 'Waiting for input');
    await page.reload();
    await heading(page, 'Waiting for input');
    await button(page, 'Run').dblclick();
    await eventually(() => server.runs.list().length === 4);
    expect(server.runs.list().map(({ state }) => hasEnded(state))).toEqual([true, true, true, false]);
  });

  it('outlives a command, and gives way to the next server on its port', async () => {
    const command = launch('run', '--serve', bundledGuest('racy'));
    const url = await command.url();
    const page = await open(url);
    const { status, stdout } = await command.ended;
    expect(status).toBe(0);
    await heading(page, 'No alarm');
    expect(await menu(page, 'Scenario').inputValue()).toBe('');

    await page.reload();
    await heading(page, 'No alarm');
    await notice(page, 'The command has ended');
    expect(await panel(page, 'Output').innerText()).toContain(stdout.trim());

    const { port, origin } = new URL(url);
    const next = createServer((_, response) => response.end('Something else'));
    onTestFinished(() => void next.close().closeAllConnections());
    await once(next.listen(Number(port), '127.0.0.1'), 'listening');
    await page.goto(origin);
    expect(await page.innerText('body')).toBe('Something else');
    expect(
      await page.evaluate('Promise.all([navigator.serviceWorker.getRegistrations(), caches.keys()])'),
    ).toEqual([[], []]);
  });

  it('tells of a restart with a new token, and takes the address that was printed', async () => {
    const old = await testServer();
    const page = await open(old.url);
    await startRun(page, { Scenario: 'greeter' });
    await heading(page, 'Waiting for input');
    await old.close();
    await heading(page, 'Out of contact');

    const { url } = await testServer({ port: old.port, token: 'a+b &c' });
    await notice(page, 'The server was restarted, and has a new token');
    await heading(page, 'Run failed');
    await page.getByLabel('Address or token').fill(` ${url}`);
    await button(page, 'Connect').click();
    await heading(page, 'This run is no longer kept');
  });

  it('stays on the benchmarks, which follow a new sweep and a new server', async () => {
    const write = (file: string, suite: string) => {
      writeFileSync(join(folder, file), JSON.stringify({ ...readResults(VERSION_1_RESULTS), suite }));
      return join(folder, file);
    };
    write('results.json', 'first sweep');
    const old = await testServer({ results: folder });
    const page = await open(old.url);
    await button(page, 'Benchmarks').click();
    await page.reload();
    await page.getByText('first sweep').waitFor();

    write('results.json', 'second sweep');
    await page.getByText('second sweep').waitFor();
    await old.close();
    await testServer({ port: old.port, results: write('other.json', 'third sweep') });
    await page.getByText('third sweep').waitFor();
    expect(await page.getByText('second sweep').count()).toBe(0);
  });
});
