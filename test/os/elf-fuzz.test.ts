/** Damaged executables, dynamic linkers and libraries are refused with a message, or run to a report. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { bundledGuest } from '../../src/common/package-files.js';
import { Random } from '../../src/common/random.js';
import { DremError, run } from '../../src/index.js';
import { Elf, SEGMENT } from '../../src/os/loader/elf.js';
import { dynamicElf, writeSysroot } from '../support/dynamic-elf.js';
import { scratchFolder } from '../support/guest.js';
import { seeds, sized } from '../support/reference.js';
import { programOf } from '../support/run-assembly.js';
import { SMALL_LIMITS, awkwardNumber, expectBoundedMemory, pick } from './fuzzing.js';

const FILES_PER_SEED = sized(50, 150);
/** A crash makes the report read symbols and line tables. */
const CRASH = 'call 1f\n1: ld a0, 0(zero)';

/** The parts of a file that drem parses, as offsets and lengths. */
function structures(file: Uint8Array) {
  const elf = new Elf('original', file);
  const { bytes, segments } = elf;
  const parsed = segments.filter(({ type }) => type === SEGMENT.dynamic || type === SEGMENT.interpreter);
  const tables = elf.sections().filter(({ name }) => /tab$|debug_line/.test(name));
  const programHeaders = [elf.programHeaderOffset, 56 * segments.length];
  return [
    [0, 64],
    programHeaders,
    programHeaders,
    [Number(bytes.readBigUInt64LE(40)), 64 * bytes.readUInt16LE(60)],
    ...parsed.map(({ offset, fileBytes }) => [offset, fileBytes]),
    ...tables.map((table) => [table.bytes.byteOffset - bytes.byteOffset, table.bytes.length]),
  ];
}

function damage(original: Uint8Array, random: Random) {
  const file = Buffer.from(original);
  for (let changes = 1 + random.below(4); changes > 0; changes--) {
    const [start, length] = pick(random, structures(original));
    const width = pick(random, [1, 2, 4, 8, 8]);
    const at = start + width * random.below(Math.floor(length / width));
    const field = Buffer.alloc(8);
    file.copy(field, 0, at, at + width);
    const nearby = field.readBigInt64LE() + pick(random, [-4096n, -1n, 1n, 4096n]);
    const value = pick(random, [0n, nearby, BigInt(random.below(file.length)), awkwardNumber(random)]);
    field.writeBigInt64LE(BigInt.asIntN(64, value));
    field.copy(file, at, 0, width);
  }
  return random.below(12) === 0 ? file.subarray(0, random.below(file.length)) : file;
}

describe('damaged ELF files', () => {
  const folder = scratchFolder();
  const program = join(folder, 'program');
  const [crashing, dynamic] = [programOf(CRASH), dynamicElf(CRASH)];
  const compiled = readFileSync(bundledGuest('hello'));

  it.each(seeds(1))('neither crash drem nor exhaust the host, seed %i', async (seed) => {
    const random = new Random(seed, 'elf');
    const counts = { refused: 0, ran: 0 };
    for (let index = 0; index < FILES_PER_SEED; index++) {
      const victim = pick(random, ['program', 'program', 'program', 'interpreter', 'library']);
      const prepare = (role: string, file: Uint8Array) => (role === victim ? damage(file, random) : file);
      writeFileSync(
        program,
        prepare('program', victim === 'program' ? pick(random, [crashing, dynamic, compiled]) : dynamic),
      );
      const sysroot = writeSysroot(folder, prepare('interpreter', crashing), prepare('library', dynamic));
      const config = { limits: SMALL_LIMITS };
      try {
        await run({ program, sysroot, cwd: folder, seed, config, pairs: 1, maxInstructions: 5000 });
        counts.ran++;
      } catch (error) {
        if (!(error instanceof DremError)) throw new Error(`file ${index}`, { cause: error });
        expect(error.message).toMatch(/^\P{Cc}+\. \P{Cc}+\.$/u);
        counts.refused++;
      }
      expectBoundedMemory(`file ${index}`);
    }
    expect(Math.min(counts.refused, counts.ran)).toBeGreaterThan(FILES_PER_SEED / 10);
  });
});
