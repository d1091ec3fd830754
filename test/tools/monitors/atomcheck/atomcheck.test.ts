import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { compileWithGlibc, scratchFolder } from '../../../support/guest.js';
import { describeWith, GCC } from '../../../support/tools.js';
import { runMonitored, symbolsOf } from '../support.js';

const SOURCE = join(import.meta.dirname, 'programs', 'atomicity.c');

/** The variable and pattern, then the functions of the second access, the first, and the one between. */
const PLANTED = [
  'counter read-write-write increment increment increment',
  'limit read-write-read check_then_use check_then_use set_limit',
  'scratch write-write-read use_scratch use_scratch use_scratch',
  'state write-read-write update_in_steps update_in_steps update_in_steps',
  'balance read-write-write set_balance get_balance set_balance',
];

describeWith([GCC], 'atomcheck on a pthread program', () => {
  const [folder, otherFolder] = [scratchFolder(), scratchFolder()];
  const programs = { optimised: '', plain: '' };
  beforeAll(() => {
    programs.optimised = compileWithGlibc(SOURCE, folder);
    programs.plain = compileWithGlibc(SOURCE, otherFolder, ['-O0', '-static']);
  });

  it.each([
    { build: 'optimised' as const, mode: 'drem' as const, memoryModel: 'tso' as const },
    { build: 'plain' as const, mode: 'single' as const, memoryModel: 'sc' as const },
  ])('finds each planted violation and no other: $build, $memoryModel', async ({ build, ...machine }) => {
    const { report } = await runMonitored('atomcheck', { program: programs[build], ...machine });
    const found = report.findings.map((finding) =>
      [
        /\((\w+)\)/.exec(finding.message)?.[1],
        finding.kind,
        ...[finding, ...(finding.notes ?? [])].map((note) => symbolsOf(note)[0]),
      ].join(' '),
    );
    expect(found).toEqual(PLANTED);
  });

  it('finds nothing once a lock covers each, though triples remain between critical sections', async () => {
    const options = { program: programs.optimised, args: ['corrected'], memoryModel: 'tso' as const };
    expect((await runMonitored('atomcheck', options)).report).toMatchObject({ findings: [], exitCode: 0 });
    const { findings } = (await runMonitored('atomcheck:pairs=all', options)).report;
    expect(findings).toContainEqual(
      expect.objectContaining({ kind: 'write-write-read', message: expect.stringContaining('(counter)') }),
    );
  });
});
