/** The counterpart rules at the kernel, the flags that let a user go on after an alarm, and recordings of such runs. */
import { mkdtempSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { bundledGuest, faults, record, replay, run, type RunOptions } from '../../src/index.js';
import { compileWithGlibc, drem, runGuest, scratchFolder } from '../support/guest.js';
import { GCC, describeWith } from '../support/tools.js';

describeWith([GCC], 'a program that hands the kernel what depends on its layout', () => {
  const folder = scratchFolder();
  let program = '';
  beforeAll(
    () => void (program = compileWithGlibc(join(import.meta.dirname, 'programs/inside.c'), folder, ['-w'])),
  );

  function optionsFor(what: string, more: Partial<RunOptions> = {}) {
    const cwd = mkdtempSync(join(folder, 'run-'));
    return { program, args: [what], cwd, allowWrite: [cwd], pairs: 1, ...more };
  }

  /** Records it, and replays both replicas, which checks their registers at every call and their memory at the end. */
  async function runAndReplay(options: RunOptions) {
    const result = await runGuest(options);
    const output = join(mkdtempSync(join(folder, 'recording-')), 'run.drem');
    const recorded = await record({ ...options, ...optionsFor(options.args![0]), output });
    const replayed = await replay({ recording: output, followers: true });
    expect(replayed.report).toEqual(recorded.report);
    return result;
  }

  it.each([
    'pipe',
    'socket pair',
    'connection',
    'file',
    'sendfile',
    'private mapping',
    'shared mapping',
    '/dev/null',
  ])('keeps a pointer sound inside the guest: %s', async (what) => {
    const { stdout, report } = await runAndReplay(optionsFor(what));
    expect([stdout, report.divergence, report.leaks]).toEqual(['ok\n', null, []]);
    expect((await run(optionsFor(what, { strict: true }))).divergence).toMatchObject({
      kind: 'syscall-data',
      remedy: expect.stringContaining('Without --strict'),
    });
  });

  it.each(['integer', 'field', 'name'])("gives a derived %s the leader's value", async (what) => {
    const { stdout, report } = await runAndReplay(optionsFor(what));
    expect([stdout, report.adoptions.arguments]).toEqual(['ok\n', 1]);
    expect((await run(optionsFor(what, { strict: true }))).outcome).toBe('diverged');
  });

  it.each([
    ['stack', 'finds its own stack from the bounds that it was shown'],
    ['maps', 'is shown every mapping, by its path in the guest'],
    ['hints', 'gets the address that it hints at, if that is free'],
  ])('%s: %s', async (what) => {
    for (const mode of ['single', 'drem'] as const)
      expect((await runAndReplay(optionsFor(what, { mode }))).stdout).toBe('ok\n');
  });

  describe.each([
    ['leak to output', 'write', 8],
    ['leak to a host file', 'writev', 8],
    ['leak by sendfile', 'sendfile', 11],
    ['leak through a mapping', 'msync', 4096],
  ])('a %s', (what, syscall, bytes) => {
    it('is stopped, and the report names the flag', async () => {
      const options = optionsFor(what);
      const { report, stderr } = await runAndReplay(options);
      expect(report.divergence).toMatchObject({
        kind: 'syscall-data',
        remedy: expect.stringContaining('--leaks allow'),
      });
      expect(stderr).toBe('');
      if (what.includes('host')) expect(readFileSync(join(options.cwd, 'out'), 'latin1')).toBe('abc');
    });

    it('is reported if it is allowed', async () => {
      const { report, stdout } = await runAndReplay(optionsFor(what, { leaks: 'allow' }));
      expect([stdout, report.exitCode, report.leaks]).toEqual(['ok\n', 0, [{ syscall, bytes, count: 1 }]]);
      expect(report.warnings).toEqual([expect.stringContaining(`through ${syscall}`)]);
    });
  });

  it("lets out the leader's bytes", async () => {
    const written = async (more: Partial<RunOptions>) => {
      const options = optionsFor('leak to a host file', more);
      await run(options);
      return readFileSync(join(options.cwd, 'out'));
    };
    expect(await written({ leaks: 'allow' })).toEqual(await written({ mode: 'single' }));
  });

  it('is stopped at a damaged pointer argument, even if leaks are allowed', async () => {
    const { divergence } = await run(optionsFor('damaged argument', { leaks: 'allow' }));
    expect(divergence).toMatchObject({
      kind: 'syscall-argument',
      remedy: expect.stringContaining('--trust'),
    });
  });

  describe('--trust', () => {
    it('is named by the alarm, and then lets the program go on', async () => {
      const stopped = drem(['run', program, 'damaged load']);
      expect([stopped.status, stopped.stdout]).toEqual([123, '']);
      expect(stopped.stderr).toContain('--trust reckless ');
      expect(drem(['run', '--trust', 'other', '--trust', 'reckless', program, 'damaged load'])).toMatchObject(
        {
          status: 0,
          stdout: 'ok\n',
          stderr: expect.stringContaining('--trust other had no effect'),
        },
      );
    });

    it.each([
      ['damaged load', 'reckless'],
      ['damaged load', 'inside'],
      ['damaged argument', 'libc'],
      ['damaged argument', 'libc.so.6'],
      ['leak to output', 'write'],
    ])('lets a %s pass in %s, and lists the use', async (what, name) => {
      const { stdout, report } = await runAndReplay(optionsFor(what, { trust: [name] }));
      expect([stdout, report.warnings]).toEqual(['ok\n', []]);
      expect(report.trusted).toMatchObject([{ name, count: 1 }]);
    });

    it.each(['main', 'libc', 'reck'])('does not reach from %s to other code', async (name) => {
      const { report } = await runAndReplay(optionsFor('damaged load', { trust: [name] }));
      expect(report.divergence?.kind).toBe('address');
    });
  });
});

describe('a run is strict', () => {
  const program = bundledGuest('hello');
  const fault = () => faults('msg-drop:cycle=1e9');

  it.each([
    ['on request', { strict: true }],
    ['in mode unordered', { mode: 'unordered', strict: false }],
    ['with an injected fault', { tools: fault() }],
  ] as [string, Partial<RunOptions>][])('%s, and then refuses to be lenient', async (_, options) => {
    const { strict, layout } = await run({ program, ...options });
    expect([strict, (Number(layout.follower!.heap) - Number(layout.leader.heap)) % 4096]).toEqual([true, 0]);
    await expect(run({ program, ...options, leaks: 'allow' })).rejects.toThrow(
      '--leaks allow does not go with',
    );
    await expect(run({ program, ...options, trust: ['main'] })).rejects.toThrow('--trust does not go with');
  });

  it('only then', async () => {
    expect(await run({ program })).toMatchObject({ strict: false, leaks: [], trusted: [] });
  });

  it.each([{ strict: 'no' }, { trust: 'main' }, { trust: [''] }, { leaks: 'yes' }])(
    'and %j is refused',
    async (options) => {
      await expect(run({ program, ...(options as object) })).rejects.toMatchObject({ name: 'DremError' });
    },
  );
});
