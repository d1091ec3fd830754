/** DWARF line tables, against binutils and against damage. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { bundledGuest, packageFile } from '../../src/common/package-files.js';
import { Elf, readElf } from '../../src/os/loader/elf.js';
import { LineTable } from '../../src/os/loader/line-table.js';
import { SymbolTable } from '../../src/os/loader/symbols.js';
import { compileWithGlibc, scratchFolder } from '../support/guest.js';
import { GCC, describeWith } from '../support/tools.js';

const ADDR2LINE = 'riscv64-linux-gnu-addr2line';

describeWith([GCC, ADDR2LINE], 'every address of main has the line that addr2line gives', () => {
  const folder = scratchFolder();

  it.each(['-gdwarf-3', '-gdwarf-4', '-gdwarf-5', '-gdwarf64 -gno-as-loc-support', '-gz'])(
    'with %s',
    (flags) => {
      const program = compileWithGlibc(packageFile('guests/programs/server.c'), folder, flags.split(' '));
      const elf = readElf(program);
      const { address, sizeBytes } = new SymbolTable(elf).named('main')!;
      const addresses = Array.from({ length: sizeBytes / 2 }, (_, index) => address + 2 * index);
      const reference = execFileSync(ADDR2LINE, [
        '-se',
        program,
        ...addresses.map((each) => each.toString(16)),
      ]);

      const table = new LineTable(elf);
      const found = addresses
        .map((each) => table.at(each)!)
        .map(({ file, line }) => `${basename(file)}:${line}`);
      expect(found).toEqual(reference.toString().match(/^\S+/gm));
      expect(new Set(found).size).toBeGreaterThan(5);
    },
  );
});

it('gives a sound line or none, however the section is damaged', () => {
  const original = readFileSync(bundledGuest('sessions'));
  const intact = new Elf('sessions', original);
  const { bytes } = intact.sections().find(({ name }) => name === '.debug_line')!;
  const start = bytes.byteOffset - original.byteOffset;
  const { address } = new SymbolTable(intact).named('obey')!;
  const damage = fc.tuple(fc.nat(bytes.length - 1), fc.oneof(fc.nat(255), fc.constantFrom(0, 0x80, 0xff)));

  const answers = new Set<string>();
  const survives = fc.property(fc.array(damage, { minLength: 1, maxLength: 12 }), (changes) => {
    const copy = Buffer.from(original);
    for (const [offset, byte] of changes) copy[start + offset] = byte;
    const found = new LineTable(new Elf('damaged', copy)).at(address);
    answers.add(typeof found);
    return found === undefined || (found.file !== '' && Number.isInteger(found.line) && found.line > 0);
  });
  fc.assert(survives, { numRuns: 2000, seed: 1 });
  expect(answers).toEqual(new Set(['object', 'undefined']));
});
