/** The lines and bytes that `drem explain` must name are read from the victims' source and the scenarios' input. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { prepareAttack } from '../../src/attacks/attack.js';
import { packageFile } from '../../src/common/package-files.js';
import { explain } from '../../src/debugger/explain/explain.js';
import { bundledGuest, bundledScenarios, record, run } from '../../src/index.js';
import { expectRefusal } from '../cli/support.js';
import { drem, scratchFolder } from '../support/guest.js';
import { describeWith, GCC } from '../support/tools.js';
import { buildOverflow, lineWith } from './support.js';

const folder = scratchFolder();
const output = join(folder, 'run.drem');

const NAME = ['victims/sessions.c', 'receive(session->name)'] as const;
const MOTTO = ['victims/accounts.c', 'receive(account->motto)'] as const;
const REQUEST = ['victims/vault.c', 'receive(request)'] as const;
/** The file, the text of its faulty line, and the first and last byte of input that make the bad value. */
const FLAWS: Record<string, readonly [string, string, number, number]> = {
  'stack-smash': ['programs/greeter.c', 'read(STDIN_FILENO, name', 40, 47],
  'injected-code': ['victims/notepad.c', 'receive(note)', 41, 48],
  'return-to-code': [...REQUEST, 41, 48],
  'return-chain': [...REQUEST, 41, 48],
  'heap-function-pointer': [...NAME, 26, 33],
  'use-after-free': ['victims/sessions.c', 'receive(memo', 27, 34],
  'format-string': ['victims/logger.c', 'snprintf(entry', 48, 55],
  'longjmp-buffer': ['victims/parser.c', 'receive(parser.token)', 33, 40],
  'data-pointer': [...MOTTO, 18, 25],
  'address-leak': [...NAME, 27, 34],
  'race-overflow': ['victims/copier.c', 'memcpy(buffer', 57, 64],
  'threaded-server': ['victims/workers.c', 'recv(connection, request', 40, 47],
  'brute-force': [...NAME, 26, 27],
  'two-byte-overwrite': [...NAME, 26, 27],
  'one-byte-overwrite': [...NAME, 26, 26],
  'one-byte-data-pointer': [...MOTTO, 18, 18],
  'one-byte-heap-pointer': [...MOTTO, 18, 18],
  'write-for-each-replica': [...MOTTO, 18, 18],
};

describe('drem explain', () => {
  const stopped = bundledScenarios().filter(({ expected }) => expected.fine === 'stopped');
  it.each(stopped)('names the faulty line of $name', async (scenario) => {
    const attack = await prepareAttack(scenario);
    attack.judge((await record({ ...attack.options, output })).report);
    const { steps, fault, input } = await explain({ recording: output });
    const [file, text, first, last] = FLAWS[scenario.name];
    // The victims share one function that reads into whatever it is given.
    const blamed = steps[fault!].source.find(({ symbol }) => symbol !== 'receive');
    expect(blamed).toMatchObject({ file, line: lineWith(text, packageFile('guests', file)) });
    expect(input).toMatchObject([{ first, last }]);
  });

  it.each(['drem', 'single'] as const)('explains a crash in mode %s, as text and as JSON', async (mode) => {
    await record({ program: bundledGuest('greeter'), stdin: 'A'.repeat(100), mode, output });
    const line = lineWith('read(STDIN_FILENO, name', packageFile('guests/programs/greeter.c'));
    const { stdout } = drem(['explain', output]);
    expect(stdout).toContain(`The faulty write is step 3, at programs/greeter.c:${line} in greet`);
    expect(stdout).toContain('bytes 40 to 47 of standard input');
    expect(JSON.parse(drem(['explain', '--json', output]).stdout)).toEqual(
      await explain({ recording: output }),
    );
  });

  it('refuses a run that ended well', async () => {
    await record({ program: bundledGuest('hello'), output });
    expectRefusal(drem(['explain', output]), /no divergence or crash/);
  });
});

describeWith([GCC], 'drem explain, on a program with glibc', () => {
  it('follows a pointer that another thread copied byte by byte', async () => {
    await record({ program: buildOverflow(folder), stdin: `${'A'.repeat(16)}BBBBBBBB`, output });
    const { steps, fault, input } = await explain({ recording: output });
    expect(steps[fault!]).toMatchObject({
      kind: 'store',
      thread: 1,
      at: { line: lineWith('/* overflow */') },
    });
    expect(steps.at(-1)).toMatchObject({ kind: 'syscall', source: [{ line: lineWith('/* input */') }] });
    expect(input).toEqual([{ descriptor: 0, first: 16, last: 23 }]);
  });

  it('names the caller of the stripped memcpy that leaked a pointer', async () => {
    const program = join(folder, 'leak.c');
    const source = `#include <string.h>
      #include <unistd.h>
      struct { char name[8]; void *self; } record; char out[32]; volatile int length = 16;
      int main(void) { record.self = &record;
        memcpy(out, record.name, length);
        return write(1, out, 16) < 0; }`;
    writeFileSync(program, source);
    await record({ program, output });
    const { steps, fault } = await explain({ recording: output });
    expect(steps[fault!].source).toMatchObject([{ symbol: 'main', line: 5 }]);
  });
});

describe('the report of a crash', () => {
  it('names the function and the jump after 100 As, and says what to try', async () => {
    const [program, input] = [bundledGuest('greeter'), 'A'.repeat(100)];
    const { crash } = await run({ program, stdin: input });
    expect(crash!.jump).toMatchObject({ symbol: 'greet', instruction: 'jalr zero, 0(ra)' });
    expect(crash!.history!.at(-1)).toEqual(crash!.jump);
    expect(crash!.backtrace[1].symbol).toBe('greet');
    expect(drem(['run', program], { input }).stderr).toMatch(
      /In greet\(\), the return address was 0x41414141[^]*> +0x\w+ jalr[^]*drem debug/,
    );
  });
});
