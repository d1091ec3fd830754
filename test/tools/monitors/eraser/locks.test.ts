/** Misuses of locks and their corrections, with Helgrind's verdict on the host's build as the reference. */
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { GCC, describeWith } from '../../../support/tools.js';
import { builder, casesIn, monitored, sampled, summarise, symbolsOf, valgrindOn } from '../support.js';

const PROGRAMS = join(import.meta.dirname, 'programs');
const CASES = casesIn(join(PROGRAMS, 'locks.c'));
const isOrder = (name: string) => !/unlocked|without/.test(name);

describeWith([GCC], "eraser's rules for locks", () => {
  const build = builder(PROGRAMS);
  const findingsOf = async (name: string) =>
    (await monitored('eraser', build('locks.c', '-static'), [name])).findings;

  it.each(CASES)('find %s, once', async (name) => {
    const findings = await findingsOf(name);
    expect(findings.map(({ kind }) => kind)).toEqual([isOrder(name) ? 'lock-order' : 'bad-unlock']);
    if (name !== 'unlocked_by_another_thread') expect(symbolsOf(findings[0])).toContain(name);
    else
      expect(findings[0]).toMatchObject({ thread: 1, message: 'an unlock of mutex, which thread 0 holds' });
  });

  it('find nothing in the corrected program', async () => {
    expect(summarise(await findingsOf('sound'))).toEqual([]);
  });

  it('name every step of a cycle', async () => {
    const [{ message, notes = [] }] = await findingsOf('ring_of_three');
    expect([message, ...notes.map((note) => note.message)]).toEqual([
      'possible deadlock: the thread takes forks while it holds forks+80, against an earlier order',
      'Thread 1 takes forks+40 while it holds forks here:',
      'Thread 2 takes forks+80 while it holds forks+40 here:',
    ]);
  });
});

describeWith(['gcc', 'valgrind'], 'Helgrind', () => {
  const errorsIn = valgrindOn(PROGRAMS, '--tool=helgrind');

  it.each(sampled(CASES, (name) => name === 'ring_of_three'))('agrees on %s', (name) => {
    const expected = isOrder(name)
      ? /lock order ".*" violated/
      : /unlocked .*lock at|wait called with (un-held|invalid) mutex/;
    expect(errorsIn('locks.c', name)).toMatch(expected);
  });
});
