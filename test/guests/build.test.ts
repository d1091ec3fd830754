/** The committed binaries are what the sources build, and can be loaded wherever the emulator puts them. */
import { execFileSync, spawnSync } from 'node:child_process';
import { appendFileSync, cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { BIN, GUESTS, PROGRAMS } from '../../guests/programs.js';
import { scratchFolder } from '../support/guest.js';
import { describeWith, GCC, QEMU } from '../support/tools.js';
import { runInQemu } from './support.js';

const READELF = 'riscv64-linux-gnu-readelf';

describeWith([GCC], 'build:guests --check', () => {
  const scratch = scratchFolder();

  function copyOfGuests(name: string) {
    const copy = join(scratch, name);
    cpSync(GUESTS, copy, { recursive: true });
    writeFileSync(join(copy, 'package.json'), '{ "type": "module" }');
    return copy;
  }

  const check = (guests: string, ...names: string[]) =>
    spawnSync(process.execPath, [join(guests, 'build.js'), '--check', ...names], { encoding: 'utf8' });

  it('finds the committed binaries equal to a rebuild in another folder', () => {
    expect(check(copyOfGuests('intact'))).toMatchObject({ status: 0, stderr: '' });
  });

  it('names each binary that is stale, missing or without a source', () => {
    const copy = copyOfGuests('damaged');
    appendFileSync(join(copy, 'bin/hello'), 'x');
    rmSync(join(copy, 'bin/greeter'));
    rmSync(join(copy, 'programs/racy.c'));

    const { status, stderr } = check(copy, 'hello', 'greeter');
    expect(status).toBe(1);
    expect(stderr).toContain('guests/bin/hello differs from a rebuild');
    expect(stderr).toContain('guests/bin/greeter is missing');
    expect(stderr).toContain('guests/bin/racy has no source');
  });
});

describeWith([READELF], 'every committed binary', () => {
  it.each(PROGRAMS.map(({ name }) => name))(
    '%s is a static PIE with symbols, aligned to 64 at most',
    (name) => {
      const listing = execFileSync(READELF, ['-lSsW', join(BIN, name)], { encoding: 'utf8' });
      expect(listing).toContain('Elf file type is DYN');
      expect(listing).not.toContain('INTERP');
      expect(listing).toMatch(/FUNC .* main$/m);
      const alignments = [...listing.matchAll(/^ +\[ *\d+\].* (\d+)$/gm)].map((match) => Number(match[1]));
      expect(alignments).not.toEqual([]);
      expect(Math.max(...alignments)).toBeLessThanOrEqual(64);
    },
  );
});

/** Wraps an ELF file in one whose headers load the untouched original `shift` bytes past a page boundary. */
function shifted(elf: Buffer, shift: number) {
  const [ENTRY, SEGMENTS, SECTIONS, SEGMENT_BYTES, SEGMENT_COUNT, SECTION_COUNT] = [24, 32, 40, 54, 56, 60];
  const [FILE_OFFSET, ADDRESS] = [8, 16];
  const distance = 4096 + shift;
  const headers = Buffer.alloc(distance);
  elf.copy(headers, 0, 0, 4096);
  const move = (at: number) => headers.writeBigUInt64LE(elf.readBigUInt64LE(at) + BigInt(distance), at);

  move(ENTRY);
  for (let index = 0; index < elf.readUInt16LE(SEGMENT_COUNT); index++) {
    const segment = elf.readUInt32LE(SEGMENTS) + index * elf.readUInt16LE(SEGMENT_BYTES);
    move(segment + FILE_OFFSET);
    move(segment + ADDRESS);
  }
  headers.writeBigUInt64LE(0n, SECTIONS);
  headers.writeUInt16LE(0, SECTION_COUNT);
  return Buffer.concat([headers, elf]);
}

describeWith([QEMU], 'an image off a page boundary', () => {
  const scratch = scratchFolder();

  it.each([0x40, 0x5c0, 0xfc0])('runs the same when shifted by %i bytes', (shift) => {
    const original = join(BIN, 'radiosity');
    const moved = join(scratch, `radiosity-${shift}`);
    writeFileSync(moved, shifted(readFileSync(original), shift), { mode: 0o755 });
    expect(runInQemu(moved, [4, 3])).toEqual({ ...runInQemu(original, [4, 3]), status: 0 });
  });
});
