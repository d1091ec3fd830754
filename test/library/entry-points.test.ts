/** What the library does with names that it does not know, and with source files. */
import { copyFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { bundledGuest, bundledScenario, record, replay, run, runAttack, type Tool } from '../../src/index.js';
import { runGuest, scratchFolder } from '../support/guest.js';
import { GCC, describeWith } from '../support/tools.js';

const folder = scratchFolder();
const program = bundledGuest('hello');
const pairsIn = (warnings: readonly string[]) =>
  warnings.map((text) => /"(.*)" is unknown.*"(.*)"/.exec(text)?.slice(1).join(' '));

describe('a name that the library does not know', () => {
  it('is named with the nearest, and the run goes on', async () => {
    const heard: string[] = [];
    const extra = { monitor: 'taint', memorymodel: 'tso', pair: 2, unset: undefined };
    const report = await run({ program, ...extra, onWarning: (text) => heard.push(text) });
    expect(pairsIn(heard)).toEqual(['monitor tools', 'memorymodel memoryModel', 'pair pairs']);
    expect(report).toMatchObject({ outcome: 'exited', warnings: heard });
  });

  it("is found among a probe's handlers, but not among its data or a class's helpers", async () => {
    class Counter {
      calls = 0;
      syscall() {}
      threadExit() {}
      summary() {}
    }
    class Deaf {
      onEveryRetire() {}
    }
    const probes = [{ sycall() {}, output() {}, total: 0 }, new Counter(), new Deaf() as object];
    const { warnings } = await run({ program, probes, onWarning() {} });
    expect(pairsIn(warnings)).toEqual(['sycall syscall', 'threadExit threadExited', 'onEveryRetire retire']);
  });

  it("becomes one of Node's warnings when nothing listens, in every function", async () => {
    const emit = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    onTestFinished(() => emit.mockRestore());
    const output = join(folder, 'hello.drem');
    const { report } = await record({ program, output, ...{ recoder: 'rtr' } }, run);
    for (let i = 0; i < 2; i++) await replay({ recording: output, ...{ follower: true } });
    await runAttack(bundledScenario('stack-smash'), { seed: 1, ...{ monitor: 'taint' } });
    expect(pairsIn(report.warnings)).toEqual(['recoder recorder']);
    expect(pairsIn(emit.mock.calls.map(([text]) => String(text)))).toEqual([
      'recoder recorder',
      'follower followers',
      'monitor monitors',
    ]);
  });
});

it('an executable runs whatever its name ends with', async () => {
  copyFileSync(program, join(folder, 'hello.c'));
  expect((await run({ program: join(folder, 'hello.c') })).exitCode).toBe(0);
});

describeWith([GCC], 'a source file', () => {
  const source = join(folder, 'echo.c');
  const text = 'int puts(const char *); int main(int argc, char **argv) { puts(argv[0]); return argc; }';
  writeFileSync(source, text);

  it('is compiled for the run, and no longer', async () => {
    let executable = '';
    const spy: Tool = {
      name: 'spy',
      needsInterpreter: false,
      attach: ({ settings }) => ((executable = settings.executable.program.path), {}),
    };
    const { stdout, report } = await runGuest({ program: source, args: ['a'], tools: [spy] });
    expect([stdout, report.exitCode]).toEqual(['echo\n', 2]);
    expect([executable, existsSync(executable)]).toEqual([expect.stringMatching(/echo$/), false]);
  });

  it('is recorded with its executable, and never replaced by the recording', async () => {
    const { path } = await record({ program: source, output: join(folder, 'echo.drem') });
    expect((await replay({ recording: path })).report.exitCode).toBe(1);
    await expect(record({ program: source, output: source })).rejects.toThrow('it is the program');
    expect(readFileSync(source, 'utf8')).toBe(text);
  });

  it("that does not compile gives the compiler's errors", async () => {
    writeFileSync(join(folder, 'broken.c'), 'int main(void) { return x; }');
    await expect(run({ program: join(folder, 'broken.c') })).rejects.toThrow(/broken\.c:1:25: error/);
  });
});
