/** Whole runs: however one ends, its replay ends the same way, from the recording alone. */
import { cpSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { prepareAttack } from '../../../src/attacks/attack.js';
import { bundledScenario, bundledScenarios } from '../../../src/attacks/bundled.js';
import { monitors, run } from '../../../src/index.js';
import { RECORDERS } from '../../../src/tools/recorders/catalog.js';
import { record } from '../../../src/tools/recorders/record.js';
import { replay } from '../../../src/tools/recorders/replay/replay.js';
import { elfFromAssembly } from '../../support/elf.js';
import { compileWithGlibc, scratchFolder } from '../../support/guest.js';
import { FUTEX, PROT, syscall } from '../../support/linux.js';
import { racyRun, racyRunUnderTso } from '../../support/racy-program.js';
import { GCC, SYSROOT, describeWith } from '../../support/tools.js';
import { Observer, expectRoundTrip, scratchFile } from './harness.js';

const OWN_RECORDERS = ['coreracer', 'rtr', 'bus-log'];
const SMALL = { threads: 3, steps: 15, iterations: 4 };
const MAP_PRIVATE = 2;

describe('an attack', () => {
  const USUAL = ['stack-smash', 'data-pointer', 'address-leak', 'race-overflow', 'threaded-server'];
  const names = process.env.DREM_SEEDS ? bundledScenarios().map(({ name }) => name) : USUAL;
  const cases = names.flatMap((name, index) =>
    (process.env.DREM_SEEDS ? [0, 1, 2] : [index]).map((turn) => ({ name, turn })),
  );

  it.each(cases)('$name replays to the same report', async ({ name, turn }) => {
    const scenario = bundledScenario(name);
    const isTso = scenario.machine?.memoryModel === 'tso' || turn % 3 === 1;
    const attack = await prepareAttack(scenario, {
      aim: turn % 2 ? 'follower' : 'leader',
      memoryModel: isTso ? 'tso' : 'sc',
    });
    const recorder = OWN_RECORDERS[turn % (isTso ? 2 : 3)];
    const recorded = await record({ ...attack.options, recorder, output: scratchFile() });
    const { output } = attack.judge(recorded.report);
    const chunks: Uint8Array[] = [];
    const write = (bytes: Uint8Array) => void chunks.push(bytes);
    const { report } = await replay({ recording: recorded.path, stdout: write, stderr: write });
    if (USUAL.includes(name)) expect(report.exitCode).toBe(123);
    expect(report.divergence).toEqual(recorded.report.divergence);
    expect(Buffer.concat(chunks).toString()).toBe(output);
  });
});

describe('a divergence', () => {
  /** t0 is bit 36 of the pc, which is set only in the leader's window. */
  const diverging = (body: string) =>
    elfFromAssembly(`_start: auipc t1, 0; srli t0, t1, 36; andi t0, t0, 1; mv s0, sp; sd t1, -8(sp)
      ${body}; ${'addi s1, s1, 1; sd s1, -16(sp); '.repeat(8)} ${syscall('exit_group', 0)}`);

  it.each([
    ['branch', true, 'beqz t0, 1f; nop\n1: nop'],
    ['fault', true, 'mul s0, s0, t0; ld a0, 0(s0)'],
    ['fault', true, 'xori t0, t0, 1; mul s0, s0, t0; ld a0, 0(s0)'],
    ['syscall-argument', true, syscall('exit_group', 't0')],
    ['syscall-data', true, syscall('write', 1, 'sp+-8', 8)],
    [
      'branch',
      false,
      'sd sp, -8(sp); sb zero, -8(sp); ld a0, -8(sp); andi a1, sp, -256; beq a0, a1, 1f; nop\n1: nop',
    ],
    ['address', false, 'sb zero, -8(sp); ld a0, -8(sp); lb a0, 0(a0)'],
    ['address', false, 'sb zero, -8(sp); ld a0, -8(sp); sub a0, a0, t1'],
    ['jump', false, 'sb zero, -8(sp); ld a0, -8(sp); addi a0, a0, 36; jr a0'],
    ['syscall-data', false, syscall('write', 1, 'sp+-8', 8)],
  ])('of kind %s is reached again, with strict %s: %s', async (kind, strict, body) => {
    // Every store waits, so both replicas end with some that never commit.
    const config = { storeBuffer: { bypass: 0, drainCycles: 10_000 }, limits: { memoryBytes: 2 ** 20 } };
    for (const recorder of ['coreracer', 'rtr']) {
      const options = {
        program: diverging(body),
        strict,
        recorder,
        pairs: 1,
        memoryModel: 'tso',
        config,
      } as const;
      const { path, report } = await record({ ...options, output: scratchFile() });
      expect(report.divergence?.kind).toBe(kind);
      expect((await replay({ recording: path })).report.divergence).toEqual(report.divergence);
    }
  });

  it('keeps what the taint monitor found out about its input', async () => {
    const { options } = await prepareAttack(bundledScenario('stack-smash'), {});
    const { path, report } = await record({ ...options, tools: monitors('taint'), output: scratchFile() });
    expect(report.divergence?.input).toHaveLength(1);
    expect((await replay({ recording: path })).report.divergence).toEqual(report.divergence);
  });

  it('in mode unordered is passed on as recorded, after the leaders alone have been replayed', async () => {
    const { report } = await expectRoundTrip({ ...racyRun(14, SMALL), pairs: 3, mode: 'unordered' });
    expect(report.outcome).toBe('diverged');
  });
});

describe('other endings', () => {
  const config = { limits: { memoryBytes: 2 ** 20 } };

  it.each([
    [139, 'ld a0, 0(zero)'],
    [122, `sw zero, -8(sp); ${syscall('futex', 'sp+-8', FUTEX.wait, 0, 0)}`],
    [124, 'li t0, 4096\n1: sub sp, sp, t0; sd t0, 0(sp); j 1b'],
    [7, syscall('exit_group', 7)],
  ])('give status %i again', async (status, body) => {
    const { path } = await record({
      program: elfFromAssembly(`_start: ${body}`),
      config,
      output: scratchFile(),
    });
    expect((await replay({ recording: path })).report.exitCode).toBe(status);
  });

  it.each([0, 2345])(
    'stop at a limit of %i instructions, with stores in the buffers',
    async (maxInstructions) => {
      const { report } = await expectRoundTrip({ ...racyRunUnderTso(1, SMALL), maxInstructions });
      expect(report.limit).toBe('instructions');
    },
  );
});

describe('recording', () => {
  it('leaves every cycle and count of the run as it was', async () => {
    const options = racyRun(14, { ...SMALL, kernel: true });
    const plain = await run(options);
    for (const recorder of [...OWN_RECORDERS, 'bus-log:order=slices']) {
      const { report } = await record({ ...options, recorder, output: scratchFile() });
      expect({ ...report, tools: {} }).toEqual(plain);
    }
  });

  it.each(RECORDERS.filter(({ refusesTso }) => refusesTso))(
    'by $name refuses TSO, and says why',
    async (kind) => {
      const options = { ...racyRunUnderTso(1, SMALL), recorder: kind.name, output: scratchFile() };
      await expect(record(options)).rejects.toThrow(
        `cannot record under total store order: ${kind.refusesTso}`,
      );
    },
  );
});

describe('a replay', () => {
  const cwd = scratchFolder();

  it('needs neither the files that the guest read nor its input, and writes none', async () => {
    const open = (path: string, flags: number) =>
      `li a0, -100; la a1, ${path}; li a2, ${flags}; li a3, 420; li a7, 56; ecall`;
    const program = elfFromAssembly(`_start:
      ${open('input', 0)}; ${syscall('read', 'a0', 'text', 5)}; ${syscall('read', 0, 'text + 5', 5)}
      ${open('output', 0o101)}; ${syscall('write', 'a0', 'text', 10)}
      ${syscall('write', 1, 'text', 10)}; ${syscall('exit_group', 0)}
      .data
      input: .ascii "in"; .zero 1
      output: .ascii "out"; .zero 1
      text: .zero 10`);
    writeFileSync(join(cwd, 'in'), 'file ');
    const { path } = await record({ program, cwd, allowWrite: [cwd], stdin: 'typed', output: scratchFile() });
    expect(readFileSync(join(cwd, 'out'), 'utf8')).toBe('file typed');
    for (const name of ['in', 'out']) rmSync(join(cwd, name));
    const observer = new Observer();
    await replay({ recording: path, ...observer.streams });
    expect([observer.text.stdout, readdirSync(cwd)]).toEqual(['file typed', []]);
  });

  it('follows a mapping from far beyond the end of its file', async () => {
    const program = elfFromAssembly(`_start: li a0, -100; la a1, path; li a2, 0; li a7, 56; ecall; mv s0, a0
      li s1, 1; slli s1, s1, 62; ${syscall('mmap', 0, 4096, PROT.read, MAP_PRIVATE, 's0', 's1')}
      sltz s0, a0; ${syscall('exit_group', 's0')}
      .data
      path: .ascii "short"; .zero 1`);
    writeFileSync(join(cwd, 'short'), 'text');
    const { path } = await record({ program, cwd, output: scratchFile() });
    expect((await replay({ recording: path })).report.exitCode).toBe(0);
  });
});

describeWith([GCC], 'a glibc program', () => {
  const folder = scratchFolder();

  it('that diverges in a library replays to the same report after the libraries are gone', async () => {
    const sysroot = join(folder, 'sysroot');
    for (const name of ['libc.so.6', 'ld-linux-riscv64-lp64d.so.1'])
      cpSync(join(SYSROOT, 'lib', name), join(sysroot, 'lib', name), { dereference: true });
    writeFileSync(join(folder, 'leak.c'), '#include <stdio.h>\nint main(void) { printf("%p", main); }');
    const program = compileWithGlibc(join(folder, 'leak.c'), folder);
    const { path, report } = await record({ program, sysroot, strict: true, output: scratchFile() });
    expect(report.divergence?.backtrace.map(({ symbol }) => symbol)).toContain('_IO_file_write');
    rmSync(sysroot, { recursive: true });
    expect((await replay({ recording: path })).report.divergence).toEqual(report.divergence);
  });

  it.each(RECORDERS.map(({ name }) => name))(
    'that depends on its addresses replays under %s',
    async (recorder) => {
      const source = '#include <stdio.h>\nint main(void) { printf("%p", main); }';
      writeFileSync(join(folder, 'address.c'), source);
      const program = compileWithGlibc(join(folder, 'address.c'), folder);
      const { report } = await expectRoundTrip({ program, recorder, strict: false });
      expect([report.outcome, report.adoptions.arithmetic > 0]).toEqual(['exited', true]);
    },
  );

  it('that races through synonyms of a shared file replays under each recorder', async () => {
    const program = compileWithGlibc(join(import.meta.dirname, 'programs/shared-file.c'), folder);
    for (const recorder of ['coreracer', 'bus-log:order=slices']) {
      const [before, after] = [new Observer(), new Observer()];
      const { path } = await record({
        program,
        recorder,
        stdin: 'threads:',
        strict: true,
        output: scratchFile(),
        ...before.streams,
      });
      await replay({ recording: path, followers: true, ...after.streams });
      expect(before.text.stdout).toMatch(/^threads: counted to [1-9]\d+\n$/);
      expect(after.text).toEqual(before.text);
    }
  });
});
