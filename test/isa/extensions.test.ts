import { expect, it } from 'vitest';
import { decode } from '../../src/isa/decoder.js';
import { describeIllegal } from '../../src/isa/extensions.js';
import { ILLEGAL } from '../../src/isa/table.js';
import { GAS, gnuAssemble } from '../support/reference.js';
import { describeWith } from '../support/tools.js';

it.each([
  [0x20c5a533, 'sh1add, from the Zba extension'],
  [0x0ec5d533, 'czero.eqz, from the Zicond extension'],
  [0xffff9d61, 'c.zext.b, from the Zcb extension'],
  [0xf2180553, 'fli, from the Zfa extension'],
  [0x30200073, 'mret, a privileged instruction'],
  [0x0000002b, "a vendor's instruction (opcode custom-1)"],
  [0x30002573, 'an access to the privileged CSR 0x300'],
  [0x80002573, 'an access to the unknown CSR 0x800'],
  [0xc2202573, 'an access to CSR 0xc22, from the V extension'],
  [0xc0001073, 'a write to the read-only CSR cycle'],
  [0x02c5d553, 'fadd.d with a reserved rounding mode'],
  [0x02c5f553, 'fadd.d with a reserved rounding mode in frm'],
  [0x00000000, 'a reserved encoding'],
  [0xffffffff, 'a reserved encoding'],
])('describes %i as %s', (word, phrase) => {
  expect(describeIllegal(word)).toBe(phrase);
});

function describeAll(lines: string[]) {
  const words = gnuAssemble(lines, 'rv64gqv_zba_zbb_zbc_zbs_zfh_zicbom_zicboz');
  expect(words.map((word) => decode(word, 0).instruction)).toEqual(lines.map(() => ILLEGAL));
  return words.map(describeIllegal);
}

describeWith([GAS], 'instructions from the GNU assembler', () => {
  it.each([
    ['Zba', 'sh1add sh2add sh3add add.uw sh1add.uw sh2add.uw sh3add.uw', 'a0, a1, a2'],
    ['Zba', 'slli.uw', 'a0, a1, 40'],
    ['Zbb', 'andn orn xnor min minu max maxu rol ror rolw rorw', 'a0, a1, a2'],
    ['Zbb', 'rori roriw', 'a0, a1, 9'],
    ['Zbb', 'clz ctz cpop clzw ctzw cpopw sext.b sext.h zext.h orc.b rev8', 'a0, a1'],
    ['Zbs', 'bclr bext binv bset', 'a0, a1, a2'],
    ['Zbs', 'bclri bexti binvi bseti', 'a0, a1, 40'],
    ['Zbc', 'clmul clmulr clmulh', 'a0, a1, a2'],
    ['Zicbom', 'cbo.inval cbo.clean cbo.flush', '(a0)'],
    ['Zicboz', 'cbo.zero', '(a0)'],
  ])('are named, with %s: %s', (extension, list, operands) => {
    const names = list.split(' ');
    expect(describeAll(names.map((name) => `${name} ${operands}`))).toEqual(
      names.map((name) => `${name}, from the ${extension} extension`),
    );
  });

  it.each([
    ['V', 'vsetvli a0, a1, e8; vadd.vv v1, v2, v3; vle8.v v1, (a0); vse64.v v1, (a0)'],
    ['Zfh', 'flh f0, 2(a0); fsh f0, 2(a0); fadd.h f0, f1, f2; fcvt.s.h f0, f1; fnmadd.h f0, f1, f2, f3'],
    ['Q', 'flq f0, 0(a0); fsqrt.q f0, f1; fcvt.d.q f0, f1; fmadd.q f0, f1, f2, f3'],
  ])('are traced to %s', (extension, source) => {
    const lines = source.split('; ');
    expect(describeAll(lines)).toEqual(lines.map(() => `an instruction of the ${extension} extension`));
  });
});
