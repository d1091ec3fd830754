/** Stock GDB against the executable. The lines that it must land on are read from the program's source. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { record, run } from '../../src/index.js';
import { drem, scratchFolder } from '../support/guest.js';
import { describeWith, GCC } from '../support/tools.js';
import { ATTACK, GDB, buildOverflow, converse, lineWith, serve } from './support.js';

const at = (mark: string) => new RegExp(`^(0x\\w+\\t)?${lineWith(`/* ${mark} */`)}\\t`, 'm');

describeWith([GCC, GDB], 'GDB', () => {
  const folder = scratchFolder();
  const recording = join(folder, 'attack.drem');
  let program: string;
  beforeAll(async () => {
    program = buildOverflow(folder);
    await record({ program, stdin: ATTACK, output: recording });
  });

  it('goes from the alarm back to the overflow in the other thread', async () => {
    const { port, ended } = await serve(['replay', '--gdb', '0', recording]);
    await converse(port, [
      ['continue', /received signal SIGUSR1[^]*count_signal/],
      ['continue', /the replicas diverged in thread 0/],
      ['frame', at('call')],
      ['monitor why', /a5 .* <- the replicas diverged on this/],
      ['info inferiors', /process 1000/],
      ['info sharedlibrary', /Yes.*libc\.so\.6/],
      ['watch -l visitor.greet'],
      ['reverse-continue', /"thread 1" hit Hardware watchpoint[^]*New value = .*<hello>/],
      ['frame', at('overflow')],
      ['print i', '= 16'],
      ['delete'],
      ['watch -l line[3]'],
      ['reverse-continue', /New value = 0/],
      ['backtrace', /#0 .* in read \(\)[^]*in fill/],
      ['continue', /Old value = 0[^]*New value = 65/],
      ['delete'],
      ['up', at('input')],
      ['tbreak scaled'],
      ['continue', at('scale')],
      ['reverse-finish', at('before')],
      ['delete'],
      ['reverse-continue', /No more reverse-execution history/],
      ['monitor when', 'retired 0 instructions'],
    ]);
    expect((await ended).status).toBe(0);
  });

  it('has conditions, floating point and steps in both directions, and refuses writes', async () => {
    const { port, ended } = await serve(['replay', '--gdb', '0', recording]);
    await converse(port, [
      ['handle SIGUSR1 nostop noprint'],
      [`break ${lineWith('/* round */')} if round == 13`],
      ['continue', at('round')],
      ['print rounds', '= 13'],
      ['break scaled'],
      ['continue', at('scale')],
      ['print $fa0.double', '= 2'],
      ['finish', 'Value returned is $3 = 1.5'],
      ['delete'],
      ['next', at('call')],
      ['reverse-next', at('before')],
      ['next', at('call')],
      ['reverse-step', /scaled \(/],
      ['print $a0 = 1', /read-only/],
      ['print rounds = 1', /Cannot access memory/],
      ['print rounds', '= 20'],
      ['monitor seek 1000', 'retired 1,000 instructions'],
      ['monitor seek soon', /cannot be "soon"/],
      ['monitor replica folower', /Did you mean follower/],
    ]);
    expect((await ended).stderr).toContain('read-only');
  });

  it('is opened at the alarm by drem debug, with symbols in either replica', () => {
    const commands = ['frame', 'print &visitor', 'replica follower', 'print &visitor', 'print visitor.name'];
    const { stdout, status } = drem(
      ['debug', '--batch', ...commands.flatMap((each) => ['--ex', each]), program],
      { input: ATTACK },
    );
    expect(stdout).toMatch(at('call'));
    expect(new Set(stdout.match(/0x\w+ <visitor>/g)).size).toBe(2);
    expect(stdout).toContain("'A' <repeats 16 times>");
    expect(status).toBe(123);
  });

  it('stops a live run at its divergence, and changes nothing in it', async () => {
    const report = join(folder, 'live.json');
    const { port, ended } = await serve(['run', '-g', '0', '--report', report, program], ATTACK);
    await converse(port, [
      ['monitor when', 'retired 0 instructions'],
      ['continue', /received signal SIGUSR1/],
      ['break fill'],
      ['continue', at('input')],
      ['next'],
      ['print length', '= 17'],
      ['watch -l visitor.greet'],
      ['continue', /Old value = .*<hello>/],
      ['delete'],
      ['reverse-step', /does not support/],
      ['continue', /the replicas diverged in thread 0/],
      ['frame', at('call')],
      ['continue', /exited with code 0173/],
    ]);
    expect((await ended).status).toBe(123);
    expect(JSON.parse(readFileSync(report, 'utf8'))).toEqual(await run({ program, stdin: ATTACK }));
  });
});
