/** The monitors all at once, on programs that are correct, and from the command line. */
import { readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { bundledGuest, packageFile } from '../../../../src/common/package-files.js';
import { MODES } from '../../../../src/chip/chip.js';
import type { Comparison } from '../../../../src/tools/monitors/shadow/comparison.js';
import { drem, scratchFolder } from '../../../support/guest.js';
import { GCC, GXX, describeWith } from '../../../support/tools.js';
import { builder, monitored, sampled, summarise } from '../support.js';

const ALL = 'taint memcheck eraser memprofile';

describeWith([GCC, GXX], 'the corpus', () => {
  const programs = packageFile('test', 'corpus', 'programs');
  const [build, cwd] = [builder(programs), scratchFolder()];
  // The trailing monitors would make the usual run's one program slow.
  const specs = process.env.DREM_SEEDS ? `${ALL} memleak atomcheck` : ALL;
  /** What these really do. Valgrind finds the same blocks definitely lost in the host's builds, and the same bad unlocks. */
  const PLANTED: Record<string, string[]> = {
    'directories.c': ['lost'],
    'mutex-counter.c': ['data-race', 'read-write-write'],
    'mutex-kinds.c': ['bad-unlock'],
    'proc-and-dev.c': ['lost'],
    'signal-faults.c': ['invalid-read', 'invalid-write'],
    'signal-stacks.c': ['invalid-write'],
    'thread-local.c': ['lost'],
  };
  const sample = ['dlopen.c'];
  const sources = readdirSync(programs).filter((name) => /\.cc?$/.test(name));
  const names = sampled(sources, (name) => sample.includes(name));

  it.each(names)('has no false alarm in %s', async (name) => {
    const memoryModel = name.length % 2 ? 'tso' : 'sc';
    const { findings, divergence } = await monitored(specs, build(name), [], {
      mode: 'drem',
      memoryModel,
      cwd,
      config: {},
    });
    expect(divergence).toBeNull();
    expect([...new Set(findings.map(({ kind }) => kind))].sort(), `${summarise(findings)}`).toEqual(
      PLANTED[name] ?? [],
    );
  });
});

describeWith([GCC], 'threads that use much of glibc', () => {
  const build = builder(import.meta.dirname);

  it.each(sampled(['-static', '-O0', '-O3'], (flag) => flag === '-static'))(
    'raise no false alarm with %s',
    async (flag) => {
      const { findings, exitCode } = await monitored(ALL, build('library.c', flag), [], { config: {} });
      expect([summarise(findings), exitCode]).toEqual([[], 0]);
    },
  );
});

it.each(MODES)('runs a bundled workload in mode %s with nothing to report', async (mode) => {
  // Unordered replicas diverge as soon as threads race for a lock.
  const args = ['16', mode === 'unordered' ? '1' : '3'];
  const report = await monitored(ALL, bundledGuest('lu'), args, {
    mode,
    memoryModel: mode.length % 2 ? 'tso' : 'sc',
  });
  expect([report.exitCode, Object.keys(report.tools).join(' ')]).toEqual([0, ALL]);
});

it.each([
  [['taint:design=sm-fgl', 'eraser:design=val-ser'], 'cannot be both sm-fgl and val-ser'],
  [['memcheck', 'memcheck:work=3'], 'given twice'],
  [['taint:on=resolve,design=uncoupled'], 'means nothing with on=resolve'],
])('refuses %s', async (specs, message) => {
  await expect(async () => monitored(specs.join(' '), bundledGuest('hello'), [])).rejects.toThrow(message);
});

describe('drem monitors', () => {
  it('compares the four designs, and charges each only for what it does', () => {
    const { stdout } = drem([
      'monitors',
      'compare',
      '--monitor',
      'eraser',
      '--json',
      bundledGuest('lu'),
      '32',
      '4',
    ]);
    const { rows } = JSON.parse(stdout) as Comparison;
    const [serial, locked, addressed, coupled] = rows.map(({ addedCycles }) => addedCycles);
    expect(rows.map(({ design }) => design)).toEqual(['val-ser', 'val-fgl', 'sm-fgl', 'sm-coh']);
    expect([serial, locked, addressed, coupled].map(({ translation }) => translation > 0)).toEqual([
      true,
      true,
      false,
      false,
    ]);
    expect(coupled.atomicity).toBeLessThan(addressed.atomicity / 10);
    const slowdowns = rows.map(({ slowdown }) => slowdown);
    expect(slowdowns.slice(1)).toEqual(slowdowns.slice(1).sort((a, b) => b - a));
    expect(Math.min(slowdowns[0] / slowdowns[3], slowdowns[3])).toBeGreaterThan(1);
  });

  it('prints a profile', () => {
    expect(drem(['monitors', 'profile', bundledGuest('hello')]).stdout).toMatch(/^\[stack\] +\d/m);
  });

  it('refuses to compare a program that fails', () => {
    const { status, stderr } = drem(['monitors', 'compare', bundledGuest('lu')]);
    expect([status, stderr]).toEqual([125, expect.stringContaining('ended with status 2')]);
  });
});
