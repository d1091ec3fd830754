import { join as joinPath } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { remapTest } from '../../../../src/studies/faults/remap-test.js';
import { checkers } from '../../../../src/tools/checkers/catalog.js';
import { faults } from '../../../../src/tools/faults/catalog.js';
import type { FaultStatistics } from '../../../../src/tools/faults/trigger.js';
import type { Report } from '../../../../src/index.js';
import { compileWithGlibc, runGuest, runUnderQemu, scratchFolder } from '../../../support/guest.js';
import { MAP, PROT, join, spawn, syscall } from '../../../support/linux.js';
import { EXIT, print, runAssembly } from '../../../support/run-assembly.js';
import { GCC, QEMU, describeWith } from '../../../support/tools.js';
import { CREATE_OBJECT, mapPage, remapPage } from '../translation/support.js';

const kindsOf = ({ findings }: Report) => [...new Set(findings.map(({ kind }) => kind))].sort();
const statisticsOf = ({ tools }: Report) => tools.dvat as Record<string, number>;

describe('Figure 4: one thread moves a page, and another then stores to it', () => {
  const C = 12;
  const awaitFlag = (value: number) => `li t1, ${value}\n1: ld t0, 0(s3); bne t0, t1, 1b`;
  const raiseFlag = (value: number) => `li t0, ${value}; sd t0, 0(s3)`;
  // s2 keeps the old frame in use, or the new page would be given that very frame.
  const source = `${CREATE_OBJECT}; ${mapPage('s0', 0)}; ${mapPage('s2', 0)}; ld t0, 0(s2); la s3, flag; ${spawn('second', 'id')}
    ${awaitFlag(1)}; ${remapPage('s0', 1)}; ${raiseFlag(2)}; ${awaitFlag(3)}; ld s1, 0(s0)
    ${join('id')}; ${print('s1', 's0')}; ${EXIT}
    second: ld t0, 0(s0); ${raiseFlag(1)}; ${awaitFlag(2)}; li t0, ${C}; sd t0, 0(s0); ${raiseFlag(3)}; ${syscall('exit', 0)}
    .data
    id: .zero 64
    flag: .zero 8`;
  const runWith = (...inject: string[]) =>
    runAssembly(source, { mode: 'single', tools: [...faults(...inject), ...checkers('dvat')] });

  it('the first thread loads what was stored', async () => {
    const { report, words } = await runWith();
    expect([words[0], report.findings]).toEqual([C, []]);
  });

  it('with a late flush it does not, and the change lacks a token', async () => {
    const { report, words } = await runWith('shootdown-delay:core=1');
    expect(words[0]).not.toBe(C);
    expect(report.findings).toMatchObject([
      {
        kind: 'change',
        core: 0,
        address: `0x${words[1].toString(16)}`,
        cycle: expect.any(Number),
        message: expect.stringContaining('7 of its 8 tokens'),
      },
    ]);
  });
});

describe('each fault trips its checks and no other', () => {
  const program = remapTest({ threads: 3, lineBytes: 32, rounds: 2 });
  const runWith = (inject: string[], check = 'dvat') =>
    runGuest({
      program,
      pairs: 3,
      mode: 'single',
      maxInstructions: 300_000,
      config: { limits: { memoryBytes: 2 ** 22 } },
      tools: [...faults(...inject), ...checkers(check)],
    });

  it.each([
    // The four bugs of Table 1.
    ['flush-partial:opportunity=3', ['use']],
    ['flush-wrong-page:opportunity=3', ['conservation', 'use']],
    ['shootdown-delay:opportunity=3', ['change']],
    ['shootdown-skip:opportunity=3', ['change']],

    ['flush-partial:opportunity=3,token=kept', ['change']],
    ['shootdown-drop:opportunity=5', ['timeout']],
    ['ack-drop:opportunity=5', ['timeout']],
    ['checker-flip:opportunity=20', ['conservation']],
    ['tlb-flip:cycle=5000,field=pte', ['conservation']],
    ['tlb-flip:cycle=5000,field=token', ['conservation', 'use']],
    ['tlb-flip:cycle=5000,field=frame', ['parity']],
    ['tlb-flip:cycle=5000,field=permission', ['parity']],
  ])('%s trips %j', async (fault, kinds) => {
    expect(kindsOf((await runWith([fault])).report)).toEqual(kinds);
  });

  it('shootdown-flip unbalances the signatures', async () => {
    const { report } = await runWith(['shootdown-flip:opportunity=3']);
    expect(report.findings.map(({ message }) => message)).toContainEqual(
      expect.stringContaining('the signatures add up to'),
    );
  });

  it('a sum of signatures gives the interval of an error, which a shorter one narrows', async () => {
    const widths: number[] = [];
    for (const interval of [200, 1]) {
      const { report } = await runWith(['checker-flip:opportunity=40'], `dvat:interval=${interval}`);
      const [{ cycle }] = (report.tools['checker-flip'] as FaultStatistics).firings;
      const [, ...ends] = /between cycles ([\d,]+) and ([\d,]+)$/.exec(report.findings[0].message)!;
      const [from, to] = ends.map((text) => Number(text.replaceAll(',', '')));
      expect(from).toBeLessThanOrEqual(cycle);
      expect(to).toBeGreaterThanOrEqual(cycle);
      widths.push(to - from);
    }
    expect(widths[1]).toBeLessThan(widths[0] / 4);
  });

  it("the paper's checks alone miss a flipped frame number", async () => {
    const [correct, faulty] = [
      await runWith([]),
      await runWith(['tlb-flip:cycle=5000,field=frame'], 'dvat:parity=off'),
    ];
    expect(faulty.report.findings).toEqual([]);
    expect(faulty.bytes).not.toEqual(correct.bytes);
  });

  it('a lost request costs the timeout, and a fault in the checker costs nothing', async () => {
    const [correct, dropped, flipped] = [
      await runWith([]),
      await runWith(['shootdown-drop:opportunity=5']),
      await runWith(['checker-flip:opportunity=20'], 'dvat:interval=10'),
    ];
    expect(dropped.report.cycles - correct.report.cycles).toBeGreaterThan(95_000);
    expect([flipped.bytes, flipped.report.cycles]).toEqual([correct.bytes, correct.report.cycles]);
    expect(flipped.report.findings[0].cycle).toBeLessThan(correct.report.cycles - 1000);
  });
});

describe('after execute permission is removed', () => {
  const source = `${syscall('mmap', 0, 4096, PROT.readWrite, MAP.anonymous, -1, 0)}; mv s0, a0; li t0, 0x8067; sw t0, 0(s0)
    ${syscall('mprotect', 's0', 4096, PROT.readExecute)}; jalr s0
    ${syscall('mprotect', 's0', 4096, PROT.read)}; jalr s0; ${EXIT}`;
  const runWith = (...inject: string[]) =>
    runAssembly(source, { mode: 'single', tools: [...faults(...inject), ...checkers('dvat')] });

  it('a jump to the page faults', async () => {
    expect((await runWith()).report).toMatchObject({ outcome: 'signalled', findings: [] });
  });

  it('a stale entry of the instruction TLB lets it run, and is caught', async () => {
    expect((await runWith('flush-partial:opportunity=2')).report).toMatchObject({
      ending: { outcome: 'exited' },
      findings: [{ kind: 'use', message: expect.stringContaining('the instruction TLB') }],
    });
  });
});

describeWith([GCC, QEMU], 'a pthread program that keeps remapping a shared page', () => {
  const folder = scratchFolder();
  const isLong = process.env.DREM_SEEDS !== undefined;
  let program: string;
  beforeAll(
    () => void (program = compileWithGlibc(joinPath(import.meta.dirname, 'programs', 'remap.c'), folder)),
  );

  it.each(
    isLong
      ? [2, 3, 4, 8, 16].map((pairs) => [pairs, pairs < 8 ? 2000 : 1000])
      : [
          [2, 200],
          [16, 10],
        ],
  )('runs silently on %i cores for %i rounds', async (pairs, rounds) => {
    const args = [String(pairs), String(rounds)];
    const memoryModel = pairs === 2 || pairs === 8 ? 'sc' : 'tso';
    const { report, stdout } = await runGuest({ program, args, pairs, memoryModel, tools: checkers('dvat') });
    expect({ status: report.exitCode, stdout }).toEqual(runUnderQemu(program, args));
    expect(statisticsOf(report).shootdowns).toBeGreaterThanOrEqual(rounds);
    expect(statisticsOf(report).replacements).toBeGreaterThan(2 * rounds);
    expect(statisticsOf(report).proven).toBe(memoryModel === 'sc');
  });

  it('loses a store to a stale entry, which dvmc cannot see and dvat can', async () => {
    const runWith = (...check: string[]) =>
      runGuest({
        program,
        args: ['4', '20'],
        mode: 'single',
        tools: [...faults('flush-partial:opportunity=20'), ...checkers(...check)],
      });
    const [unchecked, checked] = [await runWith(), await runWith('dvmc', 'dvat')];
    expect(unchecked.stdout).toMatch(/^[1-9]\d* stores lost/);
    expect(checked.stdout).toBe(unchecked.stdout);
    expect(new Set(checked.report.findings.map(({ tool }) => tool))).toEqual(new Set(['dvat']));
  });
});
