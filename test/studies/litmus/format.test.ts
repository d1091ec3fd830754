/** The `.litmus` format, and `drem litmus`. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { DremError } from '../../../src/index.js';
import { runLitmus } from '../../../src/studies/litmus/litmus.js';
import { formatLog } from '../../../src/studies/litmus/log.js';
import { parseLitmus } from '../../../src/studies/litmus/parser.js';
import { drem, scratchFolder } from '../../support/guest.js';
import { litmus, storeBuffering } from './support.js';

const run = (text: string, runs = 1) => runLitmus(parseLitmus(text, 't.litmus'), { runs });
const states = (text: string, runs = 1) => run(text, runs).outcomes.map(({ state }) => state);

const EVERYTHING = `RISCV Everything+at.once
"A quoted line, with a (* in it"
Cycle=Rfe {not the state}
(* A comment (* within another *) *)
{
  uint64_t big = 0xffffffffffffffff; int8_t small = -2; int row[3] = {4, 5, 6};
  int *p = &x; [x] = 7; uint32_t 0:a4;
  P0:s0 = p; 0:s1 = row; 0:t0 = P0:Far; 0:a4 = -1; 0:zero = 3
}
 P0 ;
 ld.aq a0,0(s0) (* a pointer,
                   to x *) ;
 LW a1,0(a0) ;
 jalr x0,t0,0 ;
 li a1,0 ;
 Far: amoadd.w.aq.rl a2,a1,0(s1) ;
 addi a3,s1,8 ;
locations [big; small; row[0]; row[2]; p; 0:a3; 0:a4; 0:x0;]
forall 0:a0=x /\\ 0:a1=7 /\\ 0:a2=4
`;

describe('a test', () => {
  it('may have types, arrays, pointers, labels, comments and notes', () => {
    expect(run(EVERYTHING)).toMatchObject({ name: 'Everything+at.once', observation: 'Always' });
    expect(states(EVERYTHING)).toEqual([
      '0:x0=0; 0:x10=x; 0:x11=7; 0:x12=4; 0:x13=row+8; 0:x14=4294967295; ' +
        'big=18446744073709551615; p=x; row[0]=11; row[2]=6; small=-2;',
    ]);
  });

  it.each([
    ['x=1 \\/ x=0 /\\ y=1', true],
    ['(x=1 \\/ x=0) /\\ y=1', false],
    ['~x=1 /\\ y=1', false],
    ['not (x=1 /\\ y=1)', true],
    ['x=1 => y=1', false],
    ['x=0 => y=1 => false', true],
    ['[x]!=0 /\\ true', true],
  ])('with x=1 and y=0 finds that %s is %s', (condition, truth) => {
    expect(run(litmus('t', ['sw x1,0(x6)'], `exists ${condition}`)).positive).toBe(Number(truth));
  });

  it('sizes undeclared variables by their accesses', () => {
    expect(states(litmus('t', ['li x5,-1; sw x5,0(x6)'], 'exists x=-1'))).toEqual(['x=-1;']);
    expect(states(litmus('t', ['slli x5,x1,32; sd x5,0(x6)'], 'exists x=0'))).toEqual(['x=4294967296;']);
  });

  it('counts only the runs that pass its filter', () => {
    const threads = ['sw x1,0(x6); sw x1,0(x7)', 'lw x4,0(x7); lw x5,0(x6)'];
    expect(states(litmus('t', threads, 'exists 1:x5=0'), 200)).toEqual(['1:x5=0;', '1:x5=1;']);
    expect(states(litmus('t', threads, 'filter 1:x4=1\nexists 1:x5=0'), 200)).toEqual(['1:x5=1;']);
  });

  it.each([
    ['exists', 'Allowed', '*', 'Ok', 'Positive: 3, Negative: 0', 'validated'],
    ['~exists', 'Forbidden', '*', 'No', 'Positive: 0, Negative: 3', 'NOT validated'],
    ['forall', 'Required', ':', 'Ok', 'Positive: 3, Negative: 0', 'validated'],
  ])('with %s is logged as litmus7 logs it', (quantifier, kind, mark, verdict, witnesses, validated) => {
    const test = parseLitmus(litmus('W', ['sw x1,0(x6)'], `${quantifier}\n(x=1)`), 't');
    expect(formatLog(test, runLitmus(test, { runs: 3 })).split('\n')).toEqual([
      ...[`Test W ${kind}`, 'Histogram (1 states)', `3 ${mark}>x=1;`, verdict, '', 'Witnesses', witnesses],
      ...[`Condition ${quantifier} (x=1) is ${validated}`, 'Observation W Always 3 0', ''],
    ]);
  });
});

describe('what cannot be read or run is refused with its file and line', () => {
  const one = (code: string, condition = 'exists x=1', initial = '') =>
    litmus('t', [code], condition, initial);
  it.each([
    ['X86 t\n{}', '1: Expected RISCV'],
    ['RISCV t\n\nP0 ;', '3: The initial state is missing'],
    [one('nop; (* open'), '5: This comment never ends'],
    [one('nop; frobnicate x1'), '5: "frobnicate" is not a known instruction'],
    [one('nop; bne x1,x0,Nowhere'), '5: The label "nowhere" is unknown'],
    [one('.zero 1000000000'), '4: A litmus test has no directives'],
    [one('nop | nop'), '4: This row has 2 columns'],
    [one('nop', 'exists 0:x32=1'), '5: "x32" is not an integer register'],
    [one('nop', 'exists 1:x5=1'), '5: There is no thread 1'],
    [one('nop', 'exists (x=1'), '5: Expected ")", but the file ends'],
    [one('nop', `exists ${'('.repeat(100_000)}`), '5: The condition is nested too deeply'],
    [one('nop', 'exists x[2]=1'), '5: x has no element 2'],
    [one('nop', 'exists x=1', 'long x[256]; x[255]=1; char x;'), '2: x is declared twice'],
    [one('nop', 'exists x=1', 'float x;'), '2: Expected a type'],
    [one('nop', 'exists x=1', 'x=0x10000000000000000;'), '2: This number is too large'],
    [one('nop', 'exists x=1', '0:x9=P0:Gone;'), '2: P0 has no label Gone'],
    [one('nop; lw x5,0(x9)'), '5: P0 could not reach address 0x0'],
    [one('nop; ecall'), '5: P0 made a system call'],
    [one('nop; L: j L'), '5: P0 is still running after 100,000 instructions'],
    [litmus('t', Array(17).fill('nop'), 'exists x=1'), '3: There are 17 threads'],
  ])('case %#', (text, message) => {
    expect(() => run(text)).toThrow(`t.litmus:${message}`);
  });

  it('whatever is cut from a test or put into it', () => {
    const edit = fc.tuple(fc.nat(EVERYTHING.length), fc.nat(12), fc.string({ maxLength: 3 }));
    fc.assert(
      fc.property(edit, ([at, cut, added]) => {
        try {
          run(EVERYTHING.slice(0, at) + added + EVERYTHING.slice(at + cut));
        } catch (error) {
          expect(error).toBeInstanceOf(DremError);
          expect((error as DremError).message).toMatch(/^t\.litmus:\d+: /);
        }
      }),
      { seed: 1, numRuns: 500 },
    );
  });
});

describe('drem litmus', () => {
  const cwd = scratchFolder();
  mkdirSync(join(cwd, 'more'));
  writeFileSync(join(cwd, 'bad.litmus'), storeBuffering('wait'));
  writeFileSync(
    join(cwd, 'more/sb.litmus'),
    `\ufeff${storeBuffering('nop').replaceAll('\n', '\r\n')}`,
    'utf16le',
  );

  it('runs the files and folders that it can, and names the rest', () => {
    const args = 'litmus --memory-model tso --runs 200 bad.litmus gone.litmus more'.split(' ');
    const { status, stdout, stderr } = drem(args, { cwd });
    expect(status).toBe(125);
    expect(stderr).toMatch(
      /^drem: error: bad\.litmus:5: "wait" is not .*\ndrem: error: Cannot read .* gone\.litmus.*\n$/,
    );
    const [, positive, negative] = /^Observation SB Sometimes (\d+) (\d+)$/m.exec(stdout)!.map(Number);
    expect(positive + negative).toBe(200);
  });

  it('uses sequential consistency unless told otherwise', () => {
    const { status, stdout } = drem(['litmus', 'more/sb.litmus'], { cwd });
    expect([status, stdout.trim().split('\n').at(-1)]).toEqual([0, 'Observation SB Never 0 1000']);
  });
});
