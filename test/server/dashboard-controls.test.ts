/** The controls must do what they say. */
import { expect, it } from 'vitest';
import { grouped } from '../../src/common/text.js';
import { describeWith } from '../support/tools.js';
import { button, choose, heading, menu, panel, startRun, useBrowser } from './browser.js';
import { eventually, onlyRun, PlainClient, testServer } from './support.js';

describeWith(['chromium'], 'the dashboard’s controls', () => {
  const open = useBrowser();

  it('advance by 500 cycles at each step, whichever control has the focus', async () => {
    const server = await testServer();
    await (await PlainClient.open(server)).start({ scenario: 'stack-smash', paused: true, speed: 1000 });
    const page = await open(server.url);
    await heading(page, 'Paused');
    const controls = [menu(page, 'Speed'), menu(page, 'Scenario'), page.getByRole('checkbox').first()];
    for (const [index, control] of controls.entries()) {
      await control.press(index === 2 ? 'S' : 's');
      await page.getByText(`cycle ${grouped(500 * (index + 1))}`, { exact: true }).waitFor();
    }
    expect(onlyRun(server).counters!.cycles).toBeGreaterThan(1500);
    expect([await controls[0].inputValue(), await controls[1].inputValue()]).toEqual(['1000', 'stack-smash']);
  });

  it('refuse a seed that is no whole number, in plain words', async () => {
    const server = await testServer();
    const page = await open(server.url);
    await startRun(page, { Scenario: 'benign-greeting' });
    await heading(page, 'No alarm');
    const complaint = page.getByText('The seed must be a whole number');
    for (const seed of ['', '-1', '1.5', '1e30']) {
      await page.getByLabel('Seed').fill(seed);
      await complaint.waitFor();
      await menu(page, 'Mode').press('r');
      await page.getByLabel('Seed').fill('7');
      await complaint.waitFor({ state: 'detached' });
    }
    await menu(page, 'Mode').press('r');
    await eventually(() => server.runs.list().length > 1);
    expect(server.runs.list().map(({ subject }) => subject.choices?.seed)).toEqual([1, 7]);
    expect(await page.getByRole('alert').innerText()).toBe('');
  });

  it('count the tour’s steps, end it, and leave the protection on', async () => {
    const page = await open((await testServer()).url);
    await choose(page, 'Starting speed', 'full');
    const steps = {
      'Watch an attack': 'Attack stopped',
      'Try it without DREM': 'Attack succeeded',
      'Watch threads race': 'False alarm',
      'Switch race replay on': 'No alarm',
    };
    for (const [index, [invitation, verdict]] of Object.entries(steps).entries()) {
      await button(page, invitation).click();
      await heading(page, verdict);
      expect(await panel(page, 'Tour').innerText()).toContain(`Step ${index + 1} of 4`);
    }
    expect(await panel(page, 'Tour').innerText()).toContain('the end of the tour');
    expect(await menu(page, 'Mode').inputValue()).toBe('drem');

    await page.goBack();
    await heading(page, 'False alarm');
    await choose(page, 'Scenario', 'race-overflow');
    await button(page, 'Run').click();
    await heading(page, 'Attack stopped');
    expect(await panel(page, 'Tour').count()).toBe(0);
  });
});
