import { expect, it } from 'vitest';
import { Random } from '../../src/common/random.js';
import { hex } from '../../src/common/text.js';
import { decode, instructionBytes } from '../../src/isa/decoder.js';
import { disassemble } from '../../src/isa/disassembler.js';
import { ILLEGAL, INSTRUCTIONS } from '../../src/isa/table.js';
import { OBJDUMP, runOnFile, seeds } from '../support/reference.js';
import { describeWith } from '../support/tools.js';

/** Far enough from zero that no jump target is negative. */
const ORIGIN = 0x20_0000;

/** How objdump writes each compressed instruction, and what the manual expands it to. */
const EXPANSIONS: [RegExp, string][] = [
  [/^c\.(f?[ls][wd])(?:sp)? /, '$1 '],
  [/^c\.addi4spn /, 'addi '],
  [/^c\.addi16sp sp/, 'addi sp,sp'],
  [/^c\.li (\w+)/, 'addi $1,zero'],
  [/^c\.lui /, 'lui '],
  [/^c\.mv (\w+)/, 'add $1,zero'],
  [/^c\.j /, 'jal zero,'],
  [/^c\.jr (\w+)/, 'jalr zero,0($1)'],
  [/^c\.jalr (\w+)/, 'jalr ra,0($1)'],
  [/^c\.(beq|bne)z (\w+)/, '$1 $2,zero'],
  [/^c\.ebreak/, 'ebreak'],
  [/^c\.(s..i)64 (\w+)/, '$1 $2,$2,0'],
  [/^c\.(unimp)/, '$1'],
  [/^c\.(\w+) (\w+)/, '$1 $2,$2'],
];

/** Removes differences of spelling. */
function normal(text: string) {
  const plain = text
    .replace(/\s*#.*/, '')
    .replace(/\s+/, ' ')
    .replaceAll(', ', ',')
    .trim();
  const rule = EXPANSIONS.find(([pattern]) => pattern.test(plain));
  return (rule ? plain.replace(...rule) : plain)
    .replace(/^(\.\dbyte .*|unimp)$/, 'illegal')
    .replace(/0x[\da-f]+/g, (number) => `${BigInt(number)}`);
}

function compare(words: number[]) {
  const bytes = Buffer.concat(
    words.map((word) => Buffer.from(Int32Array.of(word).buffer, 0, instructionBytes(word))),
  );
  const options = ['-Dz', '-bbinary', '-mriscv:rv64', '-Mno-aliases', `--adjust-vma=${ORIGIN}`];
  const listing = runOnFile(OBJDUMP, options, bytes).stdout.toString();
  const lines = [...listing.matchAll(/^ *([\da-f]+):\t[\da-f]+ *\t(.*)$/gm)];
  expect(lines.length).toBe(words.length);
  return lines.map(([, pc, text], i) => {
    const op = decode(words[i], parseInt(pc, 16));
    return { op, word: hex(op.word >>> 0), ours: normal(disassemble(op)), theirs: normal(text) };
  });
}

type Line = ReturnType<typeof compare>[number];

const differences = (lines: Line[]) =>
  lines
    .filter(({ ours, theirs }) => ours !== theirs)
    .slice(0, 20)
    .map(({ word, ours, theirs }) => `${word}: ${ours} | ${theirs}`);

/** False where objdump departs from the manual, or knows names that drem has no use for. */
function isComparable({ op, ours, theirs }: Line) {
  const { name, operands } = op.instruction;
  // The manual tells a hart to ignore the spare fields of a fence, and objdump does not.
  if (name.startsWith('fence')) return theirs !== 'illegal' && !theirs.includes('unknown');
  if (operands.includes('csr') && /^\S+ \w+,\d/.test(ours)) return /^\S+ \w+,\d/.test(theirs);
  // objdump takes these exact conversions with one rounding mode only.
  if (/^fcvt\.d\.(s|w|wu)$/.test(name)) return false;
  return !(operands.includes('rm') && (op.mode === 5 || op.mode === 6));
}

const anyWord = (random: Random) => (random.next() << 16) ^ random.next();

describeWith([OBJDUMP], 'the disassembler agrees with objdump', () => {
  it('on every 16-bit pattern that is a whole instruction', () => {
    const words = Array.from({ length: 0x10000 }, (_, word) => word).filter((word) => (word & 3) !== 3);
    // The manual reserves c.addi16sp with an offset of zero.
    expect(differences(compare(words))).toEqual(['0x6101: illegal | addi sp,sp,0']);
  });

  it.each(seeds(1))('on samples of every 32-bit row, with seed %i', (seed) => {
    const random = new Random(seed, 'samples');
    const words = INSTRUCTIONS.flatMap(({ mask, match }) =>
      [0, -1, ...Array.from({ length: 60 }, () => anyWord(random))].map((bits) => match | (bits & ~mask)),
    );
    const lines = compare(words);
    expect(differences(lines.filter(isComparable))).toEqual([]);
    expect(new Set(lines.map(({ op }) => op.instruction))).toEqual(new Set(INSTRUCTIONS));
  });

  it('on the conversions that cannot round', () => {
    const lines = compare([0x42058553, 0xd2058553, 0xd2158553]);
    expect(lines.map(({ ours }) => ours)).toEqual(lines.map(({ theirs }) => `${theirs},rne`));
  });

  it('on which words are illegal, one fixed bit away from each row', () => {
    const random = new Random(1, 'neighbours');
    const words = INSTRUCTIONS.flatMap(({ mask, match }) =>
      Array.from({ length: 30 }, (_, i) => 4 << i)
        .filter((bit) => mask & bit)
        .map((bit) => (match ^ bit) | (anyWord(random) & ~mask)),
    );
    // Words that end in five ones begin longer instructions. objdump also knows the privileged ones.
    const lines = compare(words.filter((word) => (word & 0x1f) !== 0x1f)).filter(
      (line) => isComparable(line) && !/^([usmhd]ret|wfi|sfence)/.test(line.theirs),
    );
    expect(differences(lines)).toEqual([]);
    expect(lines.filter(({ op }) => op.instruction === ILLEGAL).length).toBeGreaterThan(500);
  });
});
