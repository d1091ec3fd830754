/** Planted bugs and their corrections, with Valgrind's verdict on the host's build of each as the reference. */
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { GCC, GXX, describeWith } from '../../../support/tools.js';
import {
  builder,
  casesIn,
  monitored,
  ownFunction,
  sampled,
  summarise,
  symbolsOf,
  valgrindOn,
} from '../support.js';

const PROGRAMS = join(import.meta.dirname, 'programs');

const IN_C = {
  'invalid-write':
    'write_past_end overflow_in_strcpy overflow_of_large_block overflow_in_read use_after_free_by_thread usable_size overflow_into_next_block read_into_reused_block',
  'invalid-read':
    'read_before_start overflow_after_shrinking use_after_free use_after_realloc use_after_return strings usable_size_after_realloc use_after_reuse use_after_realloc_in_place pointer_arithmetic',
  'double-free': 'double_free double_free_after_reuse',
  'invalid-free': 'free_of_interior',
  'uninitialised-branch':
    'branch_on_heap branch_on_stack branch_on_grown_block branch_on_float branch_on_bit_field branch_on_padding unterminated_string',
  'uninitialised-address': 'uninitialised_index',
  'uninitialised-argument': 'uninitialised_output',
};
const BUGS = [
  ...Object.entries(IN_C).flatMap(([kind, names]) => names.split(' ').map((name) => ['bugs.c', name, kind])),
  ['objects.cc', 'array_deleted_as_object', 'mismatched-free'],
  ['objects.cc', 'stale_element', 'invalid-read'],
  ['objects.cc', 'unset_member', 'uninitialised-branch'],
];

/** C++ is slow to build and to start, and so is Valgrind. */
const IN_EVERY_RUN = ['write_past_end', 'use_after_free', 'branch_on_padding'];

/** How Valgrind opens its report of each kind. */
const VALGRIND_SAYS: Record<string, RegExp> = {
  'invalid-write': /^(Invalid write|Syscall param .* unaddressable)/,
  'invalid-read': /^Invalid read/,
  'double-free': /^Invalid free/,
  'invalid-free': /^Invalid free/,
  'mismatched-free': /^Mismatched free/,
  'uninitialised-branch': /^Conditional jump/,
  'uninitialised-address': /^Use of uninitialised value/,
  'uninitialised-argument': /^Syscall param .* uninitialised/,
};

describeWith([GCC, GXX], 'memcheck', () => {
  const build = builder(PROGRAMS);

  it('has an expectation for every case', () => {
    expect(Object.values(IN_C).join(' ').split(' ').sort()).toEqual(casesIn(join(PROGRAMS, 'bugs.c')).sort());
  });

  it.each(sampled(BUGS, ([source]) => source === 'bugs.c'))(
    'finds the bug of %s in %s, once: %s',
    async (source, name, kind) => {
      const memoryModel = name.length % 2 ? 'tso' : 'sc';
      const flags = source === 'bugs.c' && name.length % 3 > 0 ? ['-static'] : [];
      const { findings, exitCode } = await monitored('memcheck', build(source, ...flags), [name], {
        memoryModel,
      });
      expect(findings.map((each) => each.kind)).toEqual([kind]);
      expect(symbolsOf(findings[0])).toContain(name);
      expect(exitCode).toBe(121);
    },
  );

  const BUILDS = [
    ['bugs.c', '-O2', 'tso'],
    ['bugs.c', '-O0', 'sc'],
    ['bugs.c', '-static', 'sc'],
    ['objects.cc', '-O2', 'tso'],
  ] as const;
  it.each(sampled(BUILDS, (_, index) => index === 0))(
    'finds nothing in the corrected %s with %s under %s',
    async (source, flag, memoryModel) => {
      const program = build(source, ...(flag === '-O2' ? [] : [flag]));
      const { findings, exitCode } = await monitored('memcheck', program, ['sound'], {
        mode: 'drem',
        memoryModel,
      });
      expect([summarise(findings), exitCode]).toEqual([[], 0]);
    },
  );

  it.each([
    ['write_past_end', [[/is 0 bytes after a block of 10 bytes, allocated by thread 0/, 'write_past_end']]],
    ['read_before_start', [[/is 4 bytes before a block of 16 bytes/, 'read_before_start']]],
    [
      'use_after_free_by_thread',
      [
        [/is 32 bytes inside a block of 64 bytes, released by thread 1/, 'release'],
        [/allocated by thread 0/, 'use_after_free_by_thread'],
      ],
    ],
    [
      'use_after_reuse',
      [
        [/is 8 bytes inside a block of 48 bytes, released by thread 0/, 'use_after_reuse'],
        [/It was allocated/, 'use_after_reuse'],
        [/belongs to another block/, 'use_after_reuse'],
      ],
    ],
    [
      'overflow_into_next_block',
      [
        [/is 8 bytes after a block of 24 bytes/, 'overflow_into_next_block'],
        [/belongs to another block/, 'overflow_into_next_block'],
      ],
    ],
    ['branch_on_padding', [[/comes from a heap allocation/, 'branch_on_padding']]],
    ['branch_on_stack', [[/comes from a stack frame/, 'branch_on_stack']]],
    ['use_after_return', [[/bytes below the stack pointer/, undefined]]],
  ] as const)('says where the memory of %s came from', async (name, expected) => {
    const [{ notes = [] }] = (await monitored('memcheck', build('bugs.c', '-static'), [name])).findings;
    expect(notes.map((note) => [note.message, ownFunction(note)])).toEqual(
      expected.map(([message, place]) => [expect.stringMatching(message), place]),
    );
  });

  it('warns that a stripped static program hides its heap, and raises no false alarm', async () => {
    const { findings, warnings } = await monitored('memcheck', build('bugs.c', '-static', '-s'), ['sound']);
    expect(findings).toEqual([]);
    expect(warnings).toEqual([expect.stringContaining('has no symbols')]);
  });
});

describeWith(['gcc', 'g++', 'valgrind'], 'Valgrind', () => {
  const errorsIn = valgrindOn(PROGRAMS);
  const firstError = (source: string, name: string) => errorsIn(source, name).split('\n\n')[0];

  it.each(sampled(BUGS, ([, name]) => IN_EVERY_RUN.includes(name)))(
    'agrees on %s %s: %s',
    (source, name, kind) => {
      const error = firstError(source, name);
      expect(error).toMatch(VALGRIND_SAYS[kind]);
      expect(error).toContain(` ${name} (`);
    },
  );

  it.each(sampled(['bugs.c', 'objects.cc'], (source) => source === 'bugs.c'))(
    'finds nothing in the corrected %s either',
    (source) => {
      expect(firstError(source, 'sound')).toBe('');
    },
  );
});
