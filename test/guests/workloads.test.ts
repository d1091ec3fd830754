/** The workloads give one answer whatever the threads and library, and their checks catch a wrong one. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { compile } from '../../guests/compile.js';
import { BIN, findProgram, GUESTS, PROGRAMS, WORKLOAD_SIZES } from '../../guests/programs.js';
import { scratchFolder } from '../support/guest.js';
import { describeWith, GCC, QEMU } from '../support/tools.js';
import { runInQemu } from './support.js';

const WORKLOADS = PROGRAMS.filter(({ folder }) => folder === 'workloads');
const NAMES = WORKLOADS.map(({ name }) => name);

/** A workload, a piece of its source, a wrong version of that piece, and the complaint it must cause. */
const FAULTS = [
  ['fft', 'power = index * column', 'power = index * (column + 1)', 'direct sum'],
  ['fft', 'row[i] = even + odd;', 'row[i] = even + odd + (i == 9) * 1e-9;', 'inverse transform'],
  ['lu', 'row[k], k + 1)', 'row[k], k + 2)', 'off Ax'],
  ['radix', 'shift < KEY_BITS', 'shift < KEY_BITS - DIGIT_BITS', 'smaller than the one before'],
  ['radix', '++] = from[i]', '++] = from[i] | 1', 'not the original ones'],
  ['grid', '+= (above[left]', '-= (above[left]', 'residual is still'],
  ['grid', 'source(column * spacing,', 'source((column - 1) * spacing,', 'known solution'],
  ['nbody', 'scaled(moment, 1 / cell->mass)', 'moment', 'direct sums'],
  ['nbody', 'i++) insert(', 'i += 2) insert(', 'the tree holds'],
  ['multipole', 'factor *= -inverse', 'factor *= inverse', 'direct sum'],
  ['molecules', 'return 24 *', 'return 23 *', 'energy changed'],
  ['molecules', 'minus(forces[j], force)', 'forces[j]', 'momentum changed'],
  ['raytrace', '= 2 * node + 1;', '= 2 * node;', 'without the tree'],
  ['raytrace', 'along - sqrt(half_chord_squared)', 'along - half_chord_squared', 'off its surface'],
  ['radiosity', 'return visibility(a, b) * cosines', 'return cosines', 'but absorbs'],
];

describeWith([GCC, QEMU], 'the workloads', () => {
  const glibc = scratchFolder();
  beforeAll(() => compile(WORKLOADS, glibc, 'glibc'));

  it.each(NAMES)('%s prints the same line on any number of threads, and with glibc', (name) => {
    const size = WORKLOAD_SIZES[name].quick;
    const expected = runInQemu(join(glibc, name), [size, 4]);
    expect(expected).toEqual({ status: 0, stdout: expect.stringMatching(`^${name}: .*\n$`), stderr: '' });
    for (const threads of [1, 2, 7, 16])
      expect(runInQemu(join(BIN, name), [size, threads])).toEqual(expected);
  });

  it.each([
    ['fft', [], 'usage: fft SIZE THREADS'],
    ['fft', [1000, 1], 'a power of two from 16'],
    ['lu', [40, 1], 'a multiple of 16 from 16'],
    ['nbody', [-1, 1], "SIZE cannot be '-1'"],
    ['radix', ['10k', 1], "SIZE cannot be '10k'"],
    ['radix', [100, 0], "THREADS cannot be '0'"],
    ['radix', [100, 17], "THREADS cannot be '17'"],
  ])('%s refuses the arguments %j', (name, args, message) => {
    const result = runInQemu(join(BIN, name), args);
    expect(result).toEqual({ status: 2, stdout: '', stderr: expect.stringContaining(message) });
  });
});

describeWith([GCC, QEMU], "a workload's self-check", () => {
  const scratch = scratchFolder();
  const cases = FAULTS.map(([name, right, wrong, complaint], index) => {
    return { name, right, wrong, complaint, binary: `${name}-${index}` };
  });

  beforeAll(() => {
    const broken = cases.map(({ name, right, wrong, binary }) => {
      const { sources, flags } = findProgram(name);
      const [main, ...shared] = sources;
      const source = readFileSync(join(GUESTS, main), 'utf8');
      expect(source).toContain(right);
      const path = join(scratch, `${binary}.c`);
      writeFileSync(path, source.replace(right, wrong));
      return { name: binary, sources: [path, ...shared], flags: [...flags, '-Iworkloads', '-O0', '-w'] };
    });
    return compile(broken, scratch);
  });

  it.each(cases)('fails $name when $right becomes $wrong', ({ name, complaint, binary }) => {
    const result = runInQemu(join(scratch, binary), [WORKLOAD_SIZES[name].quick, 3]);
    expect(result).toEqual({
      status: 1,
      stdout: '',
      stderr: expect.stringMatching(`FAILED: .*${complaint}`),
    });
  });
});
