/** `block` diversity, on a stripped-down tour of glibc's allocator. The sizes and places are those in the source. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { bundledGuest, record, replay, run, type RunOptions } from '../../src/index.js';
import { compileWithGlibc, drem, runGuest, runUnderQemu, scratchFolder } from '../support/guest.js';
import { GCC, QEMU, describeWith } from '../support/tools.js';
import { expectAlike } from '../support/translated.js';

describeWith([GCC, QEMU], 'with an offset for each heap block', () => {
  const [folder, staticFolder] = [scratchFolder(), scratchFolder()];
  const source = join(import.meta.dirname, 'programs/blocks.c');
  const lineOf = (text: string) =>
    readFileSync(source, 'utf8')
      .split('\n')
      .findIndex((line) => line.includes(text)) + 1;
  let program = '';
  // Static, since translating the dynamic linker for each case would take most of the time.
  let linked = '';
  beforeAll(() => {
    program = compileWithGlibc(source, folder, ['-w', '-fno-builtin']);
    linked = compileWithGlibc(source, staticFolder, ['-w', '-fno-builtin', '-static']);
  });
  const optionsFor = (what: string, more: Partial<RunOptions> = {}): RunOptions => ({
    program: linked,
    args: [what],
    diversity: 'block',
    config: { limits: { memoryBytes: 2 ** 26 } },
    ...more,
  });

  it.each(['sc', 'tso'] as const)(
    'an honest program does what it does under qemu, in both engines, under %s',
    async (memoryModel) => {
      const options = optionsFor('honest', {
        program,
        memoryModel,
        config: { storeBuffer: { bypass: memoryModel === 'sc' ? 1 : 0 } },
      });
      expect(await expectAlike(options, 8)).toMatchObject({
        outcome: 'exited',
        diversity: 'block',
        warnings: [],
      });
      expect((await runGuest(options)).stdout).toBe(runUnderQemu(program, ['honest']).stdout);
    },
  );

  it.each([
    ['one past', 'wrote 1 byte just past the end of a 24-byte block'],
    ['across', 'wrote 8 bytes across the end of a 24-byte block'],
    ['before', 'read 1 byte, 1 byte before the start of a 24-byte block'],
    ['neighbour', 'wrote 1 byte, 8 bytes past the end of a 24-byte block'],
    ['far', 'read 1 byte, 1,099,511,627,752 bytes past the end of a 24-byte block'],
    ['atomic', 'wrote 8 bytes just past the end of a 24-byte block'],
    ['aligned', 'wrote 1 byte just past the end of a 24-byte block'],
    ['shrunk', 'wrote 1 byte just past the end of a 7-byte block'],
    ['moved', 'read 1 byte at byte 0 of a 24-byte block that had been freed'],
    ['reused', 'wrote 1 byte at byte 3 of a 24-byte block that had been freed'],
    ['twice', 'gave free an address at byte 0 of a 24-byte block that had been freed'],
    ['interior', 'gave free an address at byte 8 of a 24-byte block'],
    ['output', 'the system call write read 40 bytes across the end of a 24-byte block'],
    ['gather', 'the system call writev read 40 bytes across the end of a 24-byte block'],
    ['input', 'the system call read wrote 40 bytes across the end of a 24-byte block'],
    ['rounded', 'past the end of a 9000-byte block'],
    ['thread', 'wrote 1 byte just past the end of a 24-byte block'],
  ])('%s: %s', async (what, clause) => {
    const { divergence } = await expectAlike(optionsFor(what), 8);
    expect(divergence).toMatchObject({ assessment: 'attack', summary: expect.stringContaining(clause) });
  });

  it('fine sees none of that', async () => {
    for (const what of ['neighbour', 'reused', 'output'])
      expect((await run(optionsFor(what, { diversity: 'fine' }))).outcome).toBe('exited');
  });

  it('the message names the lines of the access, the allocation and the release', () => {
    const { status, stderr } = drem(['run', '--diversity', 'block', program, 'reused']);
    expect(status).toBe(123);
    expect(stderr).toContain(`blocks.c:${lineOf('void put(')}): sb`);
    expect(stderr).toMatch(new RegExp(`allocated at .* in make.*blocks.c:${lineOf('the allocation')}\\)`));
    expect(stderr).toMatch(new RegExp(`freed at .* in drop.*blocks.c:${lineOf('the release')}\\)`));
  });

  it('--trust lets a function step outside', async () => {
    expect(await run(optionsFor('neighbour', { trust: ['put'] }))).toMatchObject({
      exitCode: 0,
      trusted: [{ name: 'put' }],
    });
  });

  it.each(['honest', 'reused', 'input'])(
    'a recording of "%s" replays, in any order that its log allows',
    async (what) => {
      const output = join(folder, `${what}.drem`);
      const { report } = await record({ ...optionsFor(what, { program }), recorder: 'rtr', output });
      for (const scheduleSeed of [1, 2])
        expect((await replay({ recording: output, followers: true, scheduleSeed })).report).toEqual(report);
    },
  );

  it('a program whose allocator cannot be found runs as fine, and says so', async () => {
    const stripped = join(folder, 'stripped');
    execFileSync(GCC.replace('gcc', 'strip'), ['-o', stripped, linked]);
    const { diversity, warnings, exitCode } = await run(optionsFor('one past', { program: stripped }));
    expect([diversity, exitCode, warnings.at(-1)]).toEqual([
      'fine',
      0,
      expect.stringContaining('runs with --diversity fine'),
    ]);
  });
});

it('charges a follower one cycle more for each access, and refuses to be strict', async () => {
  const options = { program: bundledGuest('sessions'), pairs: 1 };
  const [fine, block] = [await run(options), await run({ ...options, diversity: 'block' })];
  expect(block.cyclesByCause.follower!.execute).toBe(
    fine.cyclesByCause.follower!.execute + fine.memory.follower!.accesses,
  );
  expect(block.cyclesByCause.leader.execute).toBe(fine.cyclesByCause.leader.execute);
  await expect(run({ ...options, diversity: 'block', strict: true })).rejects.toThrow(
    '--diversity block does not go with --strict',
  );
});
