/** Fine diversity: its offsets, the shifts of a strict run and when those fall back, and what it stops in glibc programs. */
import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { compile } from '../../guests/compile.js';
import { PROGRAMS, findProgram } from '../../guests/programs.js';
import { AIMS } from '../../src/attacks/attack.js';
import { bundledGuest } from '../../src/common/package-files.js';
import { bundledScenario, run, runAttack, type Scenario } from '../../src/index.js';
import { Elf, readElf } from '../../src/os/loader/elf.js';
import { baseOf, chooseLayout } from '../../src/os/loader/layout.js';
import { compileWithGlibc, runGuest, scratchFolder } from '../support/guest.js';
import { seeds } from '../support/reference.js';
import { EXIT, print, runAssembly } from '../support/run-assembly.js';
import { GCC, describeWith } from '../support/tools.js';
import { SMALL } from './support.js';

describe('every region', () => {
  it('has an offset that no overwrite of one or two bytes preserves, and keeps its place in the order', () => {
    const program = readElf(bundledGuest('sessions'));
    for (let seed = 0; seed < 1000; seed++) {
      const regions = Object.values(chooseLayout(program, seed, 'fine').regions);
      for (const [index, { leader, follower, sizeBytes }] of regions.entries()) {
        expect([leader.start % 4096, (follower.start - leader.start) % 256]).toEqual([0, 128]);
        expect(follower.start + sizeBytes).toBeLessThan(regions[index + 1]?.follower.start ?? Infinity);
      }
    }
  });
});

describe('the shifts of a strict run', () => {
  const program = readElf(bundledGuest('sessions'));

  it('give the image and the stack offsets that no overwrite of one or two bytes preserves', () => {
    for (let seed = 0; seed < 1000; seed++) {
      const { image, stack } = chooseLayout(program, seed, 'fine', true).regions;
      for (const { leader, follower } of [image, stack]) {
        expect((baseOf(follower) - baseOf(leader)) % 256).toBe(128);
        expect([leader.shiftBytes % 64, follower.shiftBytes % 64]).toEqual([0, 0]);
      }
    }
  });

  it('are found for every bundled guest', () => {
    const unshifted = PROGRAMS.filter(
      ({ name }) => chooseLayout(readElf(bundledGuest(name)), 1, 'fine', true).diversity !== 'fine',
    );
    expect(unshifted).toEqual([]);
  });

  it("leave a single replica with the leader's layout", async () => {
    const options = { ...SMALL, program: program.path, strict: true } as const;
    const [single, paired] = [await run({ ...options, mode: 'single' }), await run(options)];
    expect(single.layout.leader).toEqual(paired.layout.leader);
    expect(Number(single.layout.leader.image) % 4096).not.toBe(0);
  });

  it('never put the first stack pointers on different pages', async () => {
    const source = `srli t0, sp, 11; andi t0, t0, 1; ${print('t0')}; ${EXIT}`;
    // The argument's length walks the stack pointer across a page boundary.
    for (let length = 3648; length < 4096; length += 32) {
      const { report } = await runAssembly(source, {
        diversity: 'fine',
        strict: true,
        args: ['x'.repeat(length)],
      });
      expect([length, report.outcome]).toEqual([length, 'exited']);
    }
  });
});

describe('a strict run falls back to page diversity, and says why', () => {
  const [SECTION_COUNT, SECOND_SEGMENT_OFFSET, SECOND_SEGMENT_ADDRESS] = [60, 64 + 56 + 8, 64 + 56 + 16];

  function layoutAfter(change: (bytes: Buffer, elf: Elf) => void) {
    const bytes = readFileSync(bundledGuest('hello'));
    change(bytes, new Elf('hello', bytes));
    expect(chooseLayout(new Elf('hello', bytes), 1, 'fine')).toMatchObject({
      diversity: 'fine',
      warnings: [],
    });
    const { diversity, warnings, regions } = chooseLayout(new Elf('hello', bytes), 1, 'fine', true);
    expect([diversity, regions.image.leader.shiftBytes]).toEqual(['page', 0]);
    return warnings.join();
  }

  it('without section headers', () => {
    expect(layoutAfter((bytes) => bytes.writeUInt16LE(0, SECTION_COUNT))).toContain('no section headers');
  });

  it('when code and data would share a page', () => {
    const abut = (bytes: Buffer, { loads: [code] }: Elf) => {
      for (const at of [SECOND_SEGMENT_OFFSET, SECOND_SEGMENT_ADDRESS])
        bytes.writeBigUInt64LE(BigInt(code.memoryBytes), at);
    };
    expect(layoutAfter(abut)).toContain('pages of their own');
  });
});

describeWith([GCC], 'with glibc', () => {
  const folder = scratchFolder();
  const build = (name: string, source: string, flags: string[] = []) => {
    writeFileSync(join(folder, `${name}.c`), source);
    return compileWithGlibc(join(folder, `${name}.c`), folder, flags);
  };
  beforeAll(() => compile(['sessions', 'accounts'].map(findProgram), folder, 'glibc'));
  const rebuilt = (scenario: Scenario) => ({
    ...scenario,
    program: join(folder, basename(scenario.program)),
  });

  it.each(['one-byte-overwrite', 'one-byte-data-pointer', 'one-byte-heap-pointer', 'write-for-each-replica'])(
    '%s passes page and is stopped by fine',
    async (name) => {
      const scenario = rebuilt(bundledScenario(name));
      for (const seed of seeds(1)) {
        expect((await runAttack(scenario, { seed, mode: 'single', diversity: 'fine' })).verdict).toBe(
          'succeeded',
        );
        for (const aim of AIMS) {
          expect((await runAttack(scenario, { seed, aim, diversity: 'page' })).verdict).toBe('succeeded');
          expect(await runAttack(scenario, { seed, aim, diversity: 'fine' })).toMatchObject({
            verdict: 'stopped',
            output: '',
          });
        }
      }
    },
  );

  it('a scenario can name a function of the C library', async () => {
    const input = [{ text: 'n' }, { counted: [{ fill: 24 }, { value: 'abort' }] }, { text: 's' }];
    const scenario = { ...rebuilt(bundledScenario('heap-function-pointer')), input, goal: { exitCode: 134 } };
    expect((await runAttack(scenario, { mode: 'single' })).verdict).toBe('succeeded');
    const { report } = await runAttack(scenario, { aim: 'follower' });
    expect(report.divergence?.follower).toMatchObject({ symbol: 'abort', offset: 0 });
  });

  it.each([false, true])('lets ld.so patch the code of a shifted image, with strict %s', async (strict) => {
    const source = `asm(".text; .balign 8; .globl in_code; in_code: .8byte main");
      extern void *in_code; int main(void) { return in_code == (void *)main ? 7 : 1; }`;
    const { report } = await runGuest({
      program: build('patched', source, ['-Wl,-z,notext']),
      strict,
    });
    expect(report).toMatchObject({ diversity: 'fine', exitCode: 7 });
  });

  it('keeps a large alignment, for which only a strict run falls back', async () => {
    const source =
      '_Alignas(4096) char page[1]; char *volatile at = page; int main(void) { return (long)at % 4096 != 0; }';
    const program = build('aligned', source);
    expect(await run({ program })).toMatchObject({ diversity: 'fine', exitCode: 0, warnings: [] });
    const report = await run({ program, strict: true });
    const warnings = [expect.stringContaining('.bss is aligned to 4096 bytes')];
    expect(report).toMatchObject({ diversity: 'page', exitCode: 0, warnings });
  });

  it('keeps fine for all but the image of a program at a fixed address', async () => {
    const { diversity, layout, exitCode } = await run({
      program: build('fixed', 'int main(void) {}', ['-no-pie']),
    });
    const offsets = Object.entries(layout.leader).map(
      ([name, start]) => (Number(layout.follower![name as 'heap']) - Number(start)) % 256,
    );
    expect([diversity, exitCode, offsets]).toEqual(['fine', 0, [0, 128, 128, 128, 128]]);
  });

  it("does not trust a dynamic linker that is not glibc's with a strict run's shifts", () => {
    const program = readElf(
      build('musl', 'int main(void) {}', ['-Wl,--dynamic-linker=/lib/ld-musl-riscv64.so.1']),
    );
    expect(chooseLayout(program, 1, 'fine', true).warnings).toEqual([
      expect.stringContaining('ld-musl-riscv64.so.1'),
    ]);
  });
});
