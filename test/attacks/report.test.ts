/** What a divergence report says, for attacks and for honest programs that cannot run twice. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import type { AttackOptions } from '../../src/attacks/attack.js';
import { describeDivergence, describeEvidence } from '../../src/cli/text/divergence.js';
import { bundledGuest, packageFile } from '../../src/common/package-files.js';
import { bundledScenario, run, type RunOptions } from '../../src/index.js';
import { compileWithGlibc, scratchFolder } from '../support/guest.js';
import { EXIT, runAssembly } from '../support/run-assembly.js';
import { GCC, describeWith } from '../support/tools.js';
import { observe } from './support.js';

async function stopped(name: string, options: AttackOptions = {}) {
  const { report } = await observe(bundledScenario(name), { diversity: 'fine', ...options });
  return report.divergence!;
}

const lineOf = (path: string, text: string) =>
  readFileSync(path, 'utf8')
    .split('\n')
    .findIndex((line) => line.includes(text)) + 1;

describe('the report of an attack', () => {
  it('shows the overwritten return address, and where it would have led', async () => {
    const divergence = await stopped('stack-smash');
    const { pc } = divergence.leader;
    expect(divergence).toMatchObject({
      kind: 'jump',
      assessment: 'attack',
      summary: `In greet(), the return address was replaced with ${pc}, an address that only the leader has.`,
      leader: { symbol: 'secret', line: lineOf(packageFile('guests/programs/greeter.c'), 'void secret') },
      follower: { pc, mapping: null },
      at: { symbol: 'greet', file: 'programs/greeter.c' },
      registers: [{ name: 'ra', leader: pc, follower: pc, corrupted: true }],
    });
    expect(divergence.leadInstructions).toBeGreaterThan(0);
  });

  it('ends the history at the return, though the leader ran on', async () => {
    const { history, at } = await stopped('stack-smash');
    expect(history.at(-1)?.leader).toEqual(at);
    expect(history.map(({ follower }) => follower.instruction)).toContain('ld ra, 40(sp)');
    const offsets = history.map(({ leader, follower }) => Number(follower.pc) - Number(leader.pc));
    expect(new Set(offsets).size).toBe(1);
    expect(offsets[0]).toBeGreaterThan(0);
  });

  it('marks the frames that it had to search for beyond a smashed one', async () => {
    const { backtrace, thread } = await stopped('threaded-server');
    expect(thread).toBeGreaterThan(0);
    expect(backtrace).toMatchObject([
      { symbol: 'read_request', guessed: false },
      { symbol: 'run_thread', guessed: true },
    ]);
  });

  it.each(['leader', 'follower'] as const)('traces a store aimed at the %s back to main', async (aim) => {
    const { kind, summary, backtrace, history, registers } = await stopped('format-string', { aim });
    expect([kind, summary]).toEqual(['address', expect.stringContaining(`only the ${aim} has`)]);
    expect(backtrace.map(({ symbol }) => symbol)).toEqual([
      '__format',
      'snprintf',
      'log_line',
      'main',
      '__start_program',
    ]);
    expect(history.at(-1)?.follower.instruction).toBe(`sw a4, 0(${registers[0].name})`);
  });

  it.each([
    ['one-byte-overwrite', 'a function pointer had its lowest byte overwritten'],
    ['two-byte-overwrite', 'a function pointer had its lowest 2 bytes overwritten'],
    ['one-byte-data-pointer', 'the pointer in a1 had its lowest byte overwritten'],
  ])('recognises %s', async (name, clause) => {
    expect(await stopped(name)).toMatchObject({
      assessment: 'attack',
      summary: expect.stringContaining(clause),
    });
  });

  it("keeps the guest's names from driving a terminal", async () => {
    const divergence = await stopped('stack-smash');
    const hostile = JSON.parse(JSON.stringify(divergence).replaceAll('greet', '\\u001b[2J'));
    const text = [...describeDivergence(hostile), ...describeEvidence(hostile)].join('\n');
    expect(text).toContain('\\x1b[2J');
    expect(text).not.toContain('\x1b');
  });
});

describe('the report of a false alarm', () => {
  it('blames a race when races are not replayed', async () => {
    const { divergence } = await run({ program: bundledGuest('racy'), mode: 'unordered' });
    expect(divergence?.assessment).toBe('race');
  });

  it('lists live registers that differ, but neither counterparts nor stale temporaries', async () => {
    const { report } = await runAssembly(
      `
      srli t3, sp, 36; srli s2, sp, 36; mv s3, sp; call decide
      decide: srli t1, sp, 36; srli t0, sp, 37; beqz t0, 1f; nop; 1: ${EXIT}`,
      { strict: true },
    );
    expect(report.divergence?.registers).toEqual([
      { name: 't0', leader: '0x0', follower: '0x1', corrupted: true },
      { name: 't1', leader: '0x1', follower: '0x2', corrupted: false },
      { name: 's2', leader: '0x1', follower: '0x2', corrupted: false },
    ]);
  });
});

describeWith([GCC], 'the report on a glibc program in a strict run', () => {
  const source = join(import.meta.dirname, 'programs/misfits.c');
  const folder = scratchFolder();
  let program: string;
  beforeAll(() => void (program = compileWithGlibc(source, folder)));
  const misfit = (name: string, options: Partial<RunOptions> = {}) =>
    run({ program, args: [name], strict: true, ...options });

  it('names the function that branches on an address', async () => {
    expect((await misfit('hash')).divergence).toMatchObject({
      assessment: 'address-dependent',
      at: { symbol: 'hash_address', line: lineOf(source, 'while (hash') },
    });
  });

  it.each(['hash', 'round', 'print'])(
    'says that %s would run without --strict, and is right',
    async (name) => {
      expect((await misfit(name)).divergence?.remedy).toContain('Without --strict');
      expect((await misfit(name, { strict: false })).outcome).toBe('exited');
    },
  );

  it('suggests page diversity for a pointer rounded to a page, and is right', async () => {
    expect((await misfit('round')).divergence).toMatchObject({
      assessment: 'address-dependent',
      summary: expect.stringContaining('--diversity page'),
    });
    expect((await misfit('round', { diversity: 'page' })).outcome).toBe('exited');
  });

  it('unwinds through stripped library code, alloca and a large frame', async () => {
    const { assessment, backtrace } = (await misfit('print')).divergence!;
    const own = backtrace.filter(({ file }) => file !== null);
    expect(assessment).toBe('address-dependent');
    expect(own.map(({ symbol }) => symbol)).toEqual(['compare', 'sort_on_stack', 'large_frame', 'main']);
    expect(own[0].line).toBe(lineOf(source, 'the leak'));
    expect(backtrace.slice(0, backtrace.indexOf(own[3])).filter(({ guessed }) => guessed)).toEqual([]);
  });
});
