import { describe, expect, it } from 'vitest';
import { DremError } from '../../src/common/errors.js';
import { Random } from '../../src/common/random.js';
import { assemble } from '../../src/isa/assembler.js';
import { decode } from '../../src/isa/decoder.js';
import { disassemble } from '../../src/isa/disassembler.js';
import { OPERANDS } from '../../src/isa/operands.js';
import { INSTRUCTIONS } from '../../src/isa/table.js';
import { BareHart } from '../support/bare-hart.js';
import { integerEdges, randomInteger } from '../support/float-operands.js';
import { GAS, gnuAssemble } from '../support/reference.js';
import { describeWith } from '../support/tools.js';

const words = (source: string, origin = 0) => [...new Uint32Array(assemble(source, origin).bytes.buffer)];
const bytes = (source: string) => [...assemble(source).bytes];

describe('the assembler', () => {
  it('undoes the disassembler for every row', () => {
    const random = new Random(1, 'round trip');
    for (const { match, operands } of INSTRUCTIONS) {
      for (const bits of [0, -1, ...new Int32Array(random.bytes(160).buffer)]) {
        const fields = operands.map((name) => OPERANDS[name].bits);
        const word = fields.reduce((sum, field) => sum | field.insert(field.extract(bits)), match) >>> 0;
        const text = disassemble(decode(word, 0x400));
        expect([text, ...words(text, 0x400)]).toEqual([text, word]);
      }
    }
  });

  it('loads any 64-bit value with li', () => {
    const random = new Random(1, 'li');
    const bare = new BareHart();
    const values = [
      ...integerEdges(),
      0x7fff_f800n,
      ...Array.from({ length: 500 }, () => randomInteger(random)),
    ];
    expect(values.map((value) => bare.run(`li a0, ${value}`).get('a0'))).toEqual(values);
  });

  it.each([0, 0x7f0, 0x7f4, 0x1000])('reaches a label across %i bytes with la', (gap) => {
    const bare = new BareHart().run(`start: la a0, end; j end; .zero ${gap}; end: la a1, start + 1`);
    expect([bare.get('a0'), bare.get('a1')]).toEqual([BigInt(12 + gap), 1n]);
  });

  it('calls, returns, and tells reused numeric labels apart', () => {
    const bare = new BareHart().run(`
              li t0, 4
      1:      call add5
              addi t0, t0, -1
              bnez t0, 1b
              j 1f
      add5:   addi x10, x10, 5  // by number
              ret
      1:`);
    expect(bare.get('a0')).toBe(20n);
  });

  it('reports labels from the origin, and starts data on a new page', () => {
    const { labels, dataAddress } = assemble('a: nop\r\nb: c: nop\n.data\nd: .byte 1\n.balign 8\ne:', 0x100);
    expect(Object.fromEntries(labels)).toEqual({ a: 0x100, b: 0x104, c: 0x104, d: 0x1000, e: 0x1008 });
    expect(dataAddress).toBe(0x1000);
  });

  it('lays out data little-endian', () => {
    expect(bytes('a: .byte 1, -1; .2byte 0x302; .4byte b - a; .zero 1; b:')).toEqual([
      1, 255, 2, 3, 9, 0, 0, 0, 0,
    ]);
    expect(bytes('.8byte -2')).toEqual([254, ...Array(7).fill(255)]);
  });

  it('leaves punctuation in strings alone', () => {
    const text = Buffer.from(
      bytes(String.raw`.ascii "a,#;\"" # note` + '\n' + String.raw`.asciz "é\n\x41\101"`),
    );
    expect(text.toString()).toBe('a,#;"é\nAA\0');
  });

  it('pads code with instructions that do nothing', () => {
    const bare = new BareHart().run('.2byte 1; .balign 16; auipc a0, 0');
    expect([bare.exception, bare.get('a0')]).toEqual([undefined, 16n]);
  });

  it.each([
    ['frob a0', '"frob" is not a known instruction.', '.4byte'],
    ['add.aq a0, a0, a0', '"add.aq" is not a known instruction.', 'RV64G'],
    ['addi a0, a0, 2048', '2048 is out of range.', 'from -2048 to 2047'],
    ['slliw a0, a0, 32', '32 is out of range.', 'from 0 to 31'],
    ['beqz a0, . + 4096', '4096 is out of range.', 'from -4096 to 4094'],
    ['j . + 3', '3 is misaligned.', 'multiple of 2'],
    ['.byte 256', '256 is out of range.', 'from -128 to 255'],
    ['j nowhere', 'The label "nowhere" is unknown.', 'Define it'],
    ['li a0, later; later:', 'The label "later" is unknown.', 'before this line'],
    ['first:', 'The label "first" is defined twice.', 'Rename'],
    ['add a0, a1, fa2', '"fa2" is not an integer register.', 'x0 to x31'],
    ['ld a0, a1', 'The operands do not suit ld.', 'ld rd, immI(rs1)'],
    ['mv a0', 'mv has the wrong number of operands.', 'Give it 2'],
    ['li a0, 2 * 3', '"2 * 3" is not a value.', 'a sum'],
    ['.ascii abc', 'abc is not a string.', 'quotes'],
    ['.frob', '".frob" is not a known directive.', '.byte'],
  ])('explains what is wrong with %s', (line, problem, remedy) => {
    const attempt = () => assemble(`first: nop\n\n${line}`);
    expect(attempt).toThrow(DremError);
    expect(attempt).toThrow(`Line 3: ${problem}`);
    expect(attempt).toThrow(remedy);
  });
});

describeWith([GAS], 'pseudo-instructions', () => {
  it('expand as the GNU assembler expands them', () => {
    const each = (names: string, operands: string) => names.split(' ').map((name) => `${name} ${operands}`);
    const lines = [
      ...each('nop ret fence unimp', ''),
      ...each('mv not neg negw sext.w seqz snez sltz sgtz', 'a0, fp'),
      ...each('beqz bnez bltz bgez bgtz blez', 'a0, . + 8'),
      ...each('bgt ble bgtu bleu', 'a0, a1, . - 8'),
      ...each('j jal', '. + 16'),
      ...each('jr jalr rdcycle rdtime rdinstret', 't0'),
      ...each('csrw csrs csrc', 'fcsr, a0'),
      ...each('csrwi csrsi csrci', 'frm, 3'),
      ...each('fmv.s fneg.s fabs.s fmv.d fneg.d fabs.d', 'fa0, f1'),
      'csrr a0, fflags',
    ];
    expect(words(lines.join('\n'))).toEqual(gnuAssemble(lines, 'rv64g'));
  });
});
