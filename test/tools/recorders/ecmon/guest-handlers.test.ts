import { describe, expect, it } from 'vitest';
import { packageFile } from '../../../../src/common/package-files.js';
import { ecmon } from '../../../../src/tools/recorders/ecmon/ecmon.js';
import { compileWithGlibc, drem, runGuest, scratchFolder } from '../../../support/guest.js';
import { spawn, syscall } from '../../../support/linux.js';
import { seeds } from '../../../support/reference.js';
import { EXIT, print, repeat, runAssembly } from '../../../support/run-assembly.js';
import { GCC, describeWith } from '../../../support/tools.js';
import { dawdle, install, instruction } from './support.js';

const withHandlers = (spec = 'handlers') => ({ mode: 'single' as const, tools: [ecmon(spec)] });
const SIGILL_STATUS = 132;

describeWith([GCC], 'a C program with ECMon handlers', () => {
  const folder = scratchFolder();
  const source = packageFile('test/tools/recorders/ecmon/programs/handlers.c');
  const EXPECTED = [
    'before the call:',
    'after the call: 1040 1080',
    'a full queue: 1200 1240 1280 12c0',
    'lost: 2, then 0',
    'disabled:',
    'immediate: 1040 1080',
    'during a handler: 1000 1100 1140',
    'deepest: 1',
    'escapes: 2',
    'registers intact after many handlers',
    '',
  ].join('\n');

  it('sees filtering, deferral and ordering, with its registers intact', async () => {
    const program = compileWithGlibc(source, folder, ['-I', packageFile('guests/include')]);
    for (const seed of seeds(1)) {
      const memoryModel = seed % 2 ? 'tso' : 'sc';
      const { stdout } = await runGuest({ program, seed, memoryModel, ...withHandlers('handlers:queue=4') });
      expect(stdout).toBe(EXPECTED);
    }
  });

  it('runs from source, with the header found', () => {
    const { status, stdout } = drem(['run', '--mode', 'single', '--ecmon', 'handlers:queue=4', source]);
    expect({ status, stdout }).toEqual({ status: 0, stdout: EXPECTED });
  });
});

describe("ECMon's instructions", () => {
  it('are illegal unless ECMon is attached', async () => {
    const source = `${instruction('call')}; ${EXIT}`;
    expect((await runAssembly(source, { mode: 'single' })).report.exitCode).toBe(SIGILL_STATUS);
    expect((await runAssembly(source, withHandlers())).report.exitCode).toBe(0);
  });

  it.each([
    [instruction('handler', 7), 'there is no event 0x7'],
    [instruction('start', 'readMiss'), 'the event has no handler'],
    [`${instruction('handler')}; ${repeat('five', 5, instruction('trackRange'))}`, 'already has 4 ranges'],
    ['.4byte 0x700b', 'there is no operation 7'],
  ])('are illegal when misused, and a warning says why (%#)', async (code, reason) => {
    const { report } = await runAssembly(`${code}; ${EXIT}`, withHandlers());
    expect(report.exitCode).toBe(SIGILL_STATUS);
    expect(report.warnings.join()).toContain(reason);
  });

  it('are refused with two replicas', async () => {
    await expect(runAssembly(EXIT, { tools: [ecmon('handlers')] })).rejects.toThrow(
      /would diverge.*--mode single/,
    );
  });
});

describe('guest handlers', () => {
  it('wait out an LR/SC sequence', async () => {
    // Each lr misses, and its own event would cost it the reservation. The branch ends its block.
    const { words } = await runAssembly(
      `${install('readMiss', 'count')}; la s0, data; li s1, 0
      ${repeat('each', 20, 'lr.w t0, (s0); bnez t0, 1f\n1: sc.w t1, t0, (s0); add s1, s1, t1; addi s0, s0, 32')}
      ${instruction('end', 'readMiss')}; ${print('s1')}; ${EXIT}
      count: ret
      .data
      data: .zero 640`,
      withHandlers(),
    );
    expect(words).toEqual([0]);
  });

  it('do not wait for ever on a reservation that is never used', async () => {
    const { report } = await runAssembly(
      `${install('readMiss', 'quit')}; la s0, data
      1: lr.w t0, (s0); j 1b
      quit: ${EXIT}
      .data
      data: .zero 32`,
      { ...withHandlers(), maxInstructions: 1000 },
    );
    expect(report.outcome).toBe('exited');
  });

  it('stay with their thread when threads share a core', async () => {
    const misses = (label: string) => repeat(label, 5, `sw zero, 0(s0); addi s0, s0, 32; ${dawdle(1000)}`);
    const { words, report } = await runAssembly(
      `la s0, theirs; ${spawn('other', 'id')}; la s0, mine; la s2, calls; sw zero, 0(s2)
      ${install('writeMiss', 'count', 'deferred')}; ${misses('a')}; ${instruction('call')}
      ${instruction('end', 'writeMiss')}; lw s1, 0(s2); ${print('s1')}; ${EXIT}
      other: ${misses('b')}; ${instruction('call')}; ${syscall('exit', 0)}
      count: lw t0, 0(s2); addi t0, t0, 1; sw t0, 0(s2); ret
      .data
      calls: .zero 32
      id: .zero 32
      mine: .zero 160
      theirs: .zero 160`,
      { ...withHandlers(), pairs: 1, config: { os: { timesliceCycles: 1000 } } },
    );
    expect(words).toEqual([5]);
    expect(report.tools).toMatchObject({ ecmon: { delivered: 5 } });
    expect(report.os.contextSwitches).toBeGreaterThan(4);
  });
});
