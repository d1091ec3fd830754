import { describe, expect, it } from 'vitest';
import { blankPicture, applyEvent } from '../../server/protocol/picture.js';
import { bundledGuest } from '../../src/common/package-files.js';
import { Narrator } from '../../src/cli/commands/watch-lines.js';
import { monitors } from '../../src/tools/monitors/catalog.js';
import { runGuest } from '../support/guest.js';
import { launch, PlainClient, testServer } from './support.js';

const RACY = { workload: 'racy', pairs: 2, memoryModel: 'tso', monitors: 'memleak, atomcheck' } as const;

describe('a run with monitors', () => {
  it('tells each finding before it ends, and late subscribers get the counts', async () => {
    const server = await testServer();
    const client = await PlainClient.open(server);
    const run = await client.start(RACY);
    const { report, verdict } = await client.first('finished');
    const alone = await runGuest({
      pairs: RACY.pairs,
      memoryModel: RACY.memoryModel,
      program: bundledGuest('racy'),
      argv0: 'racy',
      args: ['2'],
      tools: monitors('memleak', 'atomcheck'),
    });

    expect(report.findings).toEqual(alone.report.findings);
    expect(report.findings[0].count).toBeGreaterThan(1);
    expect(client.all('finding').map(({ finding }) => finding)).toEqual(
      report.findings.map((each) => ({ ...each, count: 1 })),
    );
    expect(client.all('machine')[0].machine).toMatchObject({
      memoryModel: 'tso',
      tools: ['memleak', 'atomcheck'],
    });
    expect(verdict).toEqual({
      kind: 'flagged',
      message: expect.stringMatching(/from atomcheck\. The program exited with status 0\./),
    });
    expect(client.types).not.toContain('attack-detected');

    const late = await PlainClient.open(server);
    await late.ask({ type: 'subscribe', run });
    expect(late.all('snapshot')[0].findings).toEqual({ items: report.findings, omitted: 0 });
  });

  it.each([
    [{ scenario: 'stack-smash', mode: 'single', monitors: 'taint' }, 'attack-stopped', 1],
    [{ scenario: 'benign-greeting', monitors: 'taint' }, 'no-alarm', 0],
  ])('%o has the verdict %s', async (choices, kind, detections) => {
    const client = await PlainClient.open(await testServer());
    await client.start(choices);
    expect((await client.first('finished')).verdict.kind).toBe(kind);
    expect([client.all('attack-detected').length, client.all('finding').length]).toEqual([
      detections,
      detections,
    ]);
  });

  it('is refused unless the catalog has its monitors and memory model', async () => {
    const client = await PlainClient.open(await testServer());
    await client.ask({ type: 'list' });
    expect(client.all('catalog')[0]).toMatchObject({
      memoryModels: ['sc', 'tso'],
      monitors: expect.arrayContaining([{ name: 'memleak', summary: expect.any(String) }]),
    });
    for (const wrong of [{ monitors: 'memleek' }, { monitors: 'memleak:log=65536' }, { memoryModel: 'rmo' }])
      expect(await client.ask({ type: 'start', workload: 'racy', ...wrong })).toMatchObject({
        type: 'error',
        code: 'invalid',
      });
    expect(client.types).not.toContain('snapshot');
  });
});

it('keeps a bounded number of findings in a picture, and prints them as text', () => {
  const finding = {
    tool: 'taint',
    kind: 'x',
    message: 'a\x1b[2Jb',
    count: 1,
    notes: [{ message: '\u009b31m' }],
  };
  let picture = blankPicture('r', { kind: 'program', name: 'p', origin: 'shell', takesInput: false }, 'full');
  for (let seq = 1; seq <= 60; seq++)
    picture = applyEvent(picture, { type: 'finding', finding, run: 'r', seq });
  expect([picture.findings.items.length, picture.findings.omitted]).toEqual([50, 10]);
  const lines = new Narrator().lines({ type: 'snapshot', ...picture });
  expect(lines.slice(1, 3)).toEqual([
    expect.stringContaining('taint: a\\x1b[2Jb'),
    expect.stringContaining('\\x9b31m'),
  ]);
});

describe('drem watch', () => {
  it("prints the findings of a shell's run, which prints them too, and both give status 121", async () => {
    const command = launch('run', '--serve', '--monitor', 'atomcheck', bundledGuest('racy'), '2');
    const { stdout } = await launch('watch', await command.url()).ended;
    expect(stdout).toMatch(/finding +atomcheck: .* changed between .*\n.* at 0x\w+ in \w+/);
    expect(await command.ended).toMatchObject({
      status: 121,
      stderr: expect.stringContaining('drem: atomcheck: '),
    });

    const { url } = await testServer();
    const started = await launch(
      'watch',
      '--start',
      'racy',
      '--monitor',
      'atomcheck',
      '--memory-model',
      'tso',
      url,
    ).ended;
    expect(started).toMatchObject({
      status: 121,
      stdout: expect.stringContaining('total store order, atomcheck'),
    });
  });

  it('explains --monitor without --start', async () => {
    expect(await launch('watch', '--monitor', 'taint', 'nowhere').ended).toMatchObject({
      status: 125,
      stderr: expect.stringContaining('Add --start'),
    });
  });
});
