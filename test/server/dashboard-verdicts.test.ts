/** What the dashboard says of a run must be what happened. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { expect, it } from 'vitest';
import { bundledGuest } from '../../src/common/package-files.js';
import { grouped } from '../../src/common/text.js';
import type { Profile } from '../../src/tools/monitors/memprofile/memprofile.js';
import { scratchFolder } from '../support/guest.js';
import { describeWith, GCC } from '../support/tools.js';
import { button, heading, isOnScreen, panel, startRun, useBrowser } from './browser.js';
import { launch, onlyRun, testServer } from './support.js';

const greenMarks = (page: Page) => page.locator('.good').count();

describeWith(['chromium', GCC], 'the verdict on a program from the shell', () => {
  const folder = scratchFolder();
  const open = useBrowser();

  /** The statements are on line 4 of guest.c. */
  async function watch(statements: string, ...flags: string[]) {
    const source = join(folder, 'guest.c');
    const head = '#include <assert.h>\n#include <pthread.h>\nint main(int argc, char **argv) {';
    writeFileSync(source, `${head}\n${statements}\n}\n`);
    const command = launch('run', '--serve', ...flags, source);
    return { page: await open(await command.url()), stderr: (await command.ended).stderr };
  }

  it.each([
    ['a null pointer', 'return *(volatile int *)argv[argc];', 'SIGSEGV'],
    ['a failed assertion', 'assert(argc == 2);', 'SIGABRT'],
  ])('is a crash for %s, with the cause and line that the terminal prints', async (_, statements, signal) => {
    const { page, stderr } = await watch(statements);
    await heading(page, 'Crashed');
    const [cause] = new RegExp(`killed by ${signal}.*`).exec(stderr)!;
    expect(stderr).toContain('guest.c:4');
    expect(await page.getByRole('status').innerText()).toContain(cause);
    expect(await page.getByRole('status').innerText()).toContain('guest.c:4');
    expect(await panel(page, 'Where it crashed').innerText()).toContain('guest.c:4');
    expect(await greenMarks(page)).toBe(0);
  });

  it('is not green if a leak was allowed', async () => {
    const { page } = await watch('long write(); write(1, &argv, 8);', '--leaks', 'allow');
    await heading(page, 'Alarm overruled');
    expect(await page.getByRole('status').innerText()).toContain('but for --leaks allow');
    expect(await greenMarks(page)).toBe(0);
  });

  it('says that it waits for the shell’s input', async () => {
    const command = launch('run', '--serve', bundledGuest('greeter'));
    const page = await open(await command.url());
    await heading(page, 'Waiting for input');
    command.child.stdin.end('Ada\n');
    await heading(page, 'No alarm');
  });

  it('names a failing exit status', async () => {
    const { page } = await watch('return 3;');
    await heading(page, 'Exited with status 3');
    expect(await greenMarks(page)).toBe(0);
  });

  it('says where a deadlocked thread waits', async () => {
    const { page } = await watch('static pthread_mutex_t m; pthread_mutex_lock(&m); pthread_mutex_lock(&m);');
    await heading(page, 'Deadlocked');
    expect(await panel(page, 'Where the threads wait').innerText()).toContain('guest.c:4');
  });
});

describeWith(['chromium'], 'the dashboard’s account of a run', () => {
  const open = useBrowser();

  it.each([
    ['Ada', 'No alarm', true],
    ['A'.repeat(48), 'Crashed', false],
  ])('asks for input in plain view, and after %s says "%s"', async (line, title, isGreen) => {
    const page = await open((await testServer()).url);
    await startRun(page, { Scenario: 'greeter' });
    await heading(page, 'Waiting for input');
    expect(await isOnScreen(page.getByLabel('A line of input'))).toBe(true);
    await page.getByLabel('A line of input').fill(line);
    await button(page, 'Send').click();
    await heading(page, title);
    expect(await isOnScreen(panel(page, 'Output').getByText('Hello, A'))).toBe(true);
    expect((await greenMarks(page)) > 0).toBe(isGreen);
  });

  it.each([
    ['race-overflow', 'unordered', 'False alarm'],
    ['race-overflow', 'drem', 'Attack stopped'],
    ['stack-smash', 'unordered', 'Attack stopped'],
  ])('calls %s in mode %s "%s"', async (Scenario, Mode, title) => {
    const server = await testServer();
    const page = await open(server.url);
    await startRun(page, { Scenario, Mode });
    await heading(page, title);
    expect(onlyRun(server).detection !== null).toBe(title === 'Attack stopped');
    expect(await greenMarks(page)).toBe(0);
  });

  it('shows the profile that memprofile made', async () => {
    const server = await testServer();
    const page = await open(server.url);
    await page.getByRole('checkbox', { name: 'memprofile' }).check();
    await startRun(page, { Scenario: 'racy' });
    await heading(page, 'No alarm');
    const [{ place, words, reads, writes }] = (onlyRun(server).report!.tools.memprofile as Profile)
      .hottestObjects;
    const hottest = panel(page, 'Memory profile').getByRole('row').nth(1);
    expect(await hottest.locator('th, td').allInnerTexts()).toEqual([
      place,
      ...[words, reads, writes].map(grouped),
    ]);
    expect(await page.getByText('Nothing was found').count()).toBe(0);
  });

  it('gives the timeline the same totals as the counters', async () => {
    const server = await testServer();
    const page = await open(server.url);
    await startRun(page, { Scenario: 'racy' });
    await heading(page, 'No alarm');
    const { softStalls, hardStalls, dependencies, rendezvous } = onlyRun(server).report!.races;
    const legend = await panel(page, 'Timeline').getByRole('list').innerText();
    expect([...legend.matchAll(/([\d,]+)\)/g)].map(([, total]) => total)).toEqual(
      [dependencies, softStalls + hardStalls, rendezvous].map(grouped),
    );
  });
});
