import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { checkLog } from '../../../../src/tools/checkers/post-silicon/check-log.js';
import { DremError } from '../../../../src/common/errors.js';
import { drem, scratchFolder } from '../../../support/guest.js';
import { dekker, twoThreads } from '../graph/support.js';

const folder = scratchFolder();
const unfenced = join(folder, 'unfenced.log');
const violations = (path: string) => ['sc', 'tso', 'rmo'].map((model) => checkLog(path, model).violations);

function fileWith(text: string) {
  writeFileSync(join(folder, 'other'), text);
  return join(folder, 'other');
}

beforeAll(() => twoThreads(...dekker('nop'), [`post-silicon:save=${unfenced}`]));

describe('a saved log of store buffering', () => {
  it('passes as TSO and RMO, and fails as SC', () => {
    expect(violations(unfenced)).toEqual([1, 0, 0]);
    expect(checkLog(unfenced)).toMatchObject({ model: 'tso', complete: true, epochs: 1 });
  });

  it('passes every model with fences, and none when they are skipped', async () => {
    const path = join(folder, 'fenced.log');
    await twoThreads(...dekker('fence w, r'), [`post-silicon:save=${path}`]);
    expect(violations(path)).toEqual([0, 0, 0]);
    const { report } = await twoThreads(
      ...dekker('fence w, r'),
      [`post-silicon:save=${path}`],
      ['fence-skip:every=1'],
    );
    expect(violations(path)).toEqual([1, 1, 1]);
    expect(checkLog(path).findings).toEqual(report.findings);
  });

  it('is checked by drem faults check-log, which names the instructions', () => {
    expect(drem(['faults', 'check-log', unfenced])).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^No violation of TSO among \d+ accesses/),
    });
    const { status, stdout } = drem(['faults', 'check-log', unfenced, '--model', 'sc']);
    expect(status).toBe(121);
    expect(stdout).toMatch(
      /4 accesses form a cycle, which SC forbids[^]*in second_ready[^]*1 violation of SC/,
    );
  });
});

it('a log of version 1 stays readable', () => {
  const log = `{"format":"drem-access-log","version":1,"memoryModel":"sc","cores":2}
{"logs":[[1,2,7,1,0,0,4096,224,30,2,1,8,0,0,0,4100,256,10],[1,2,8,1,0,0,4200,256,40,2,1,7,0,0,0,4204,224,20]]}
{"end":true}`;
  expect(checkLog(fileWith(log))).toMatchObject({
    complete: true,
    findings: [{ kind: 'cycle', core: 1, cycle: 40, address: '0x100' }],
  });
});

it('a place keeps its C++ name', () => {
  const log = readFileSync(unfenced, 'utf8').replaceAll('"offset":', '"demangled":"Lock::enter","offset":');
  const [{ notes }] = checkLog(fileWith(log), 'sc').findings;
  expect(notes?.[0].backtrace).toMatchObject([{ demangled: 'Lock::enter' }]);
});

describe('bad files', () => {
  const edited = (from: string | RegExp, to: string) => () =>
    fileWith(readFileSync(unfenced, 'utf8').replace(from, to));

  it.each([
    ['a missing file', () => join(folder, 'missing'), 'it does not exist'],
    ['a folder', () => folder, 'it is a directory'],
    ['an empty file', () => fileWith(''), 'is not a log of accesses'],
    ['endless zeros', () => '/dev/zero', 'is not a log of accesses'],
    [
      'a later version',
      edited('"version":1', '"version":2'),
      'format version 2, and this drem reads version 1',
    ],
    ['too many cores', edited('"cores":2', '"cores":200'), 'line 1 lacks'],
    ['a missing core', edited('"cores":2', '"cores":3'), 'line 2 is not an epoch'],
    ['half an entry', edited('"logs":[[', '"logs":[[1,'), 'line 2 has an entry that is cut short'],
    ['a word for a number', edited(/"logs":\[\[\d+/, '"logs":[["x"'), 'line 2 has an entry'],
    ['two logs in one file', edited(/$/, '{"logs":[[],[]]}\n'), 'line 4 follows the end'],
  ])('%s is refused', (_name, path, problem) => {
    expect(() => checkLog(path())).toThrow(DremError);
    expect(() => checkLog(path())).toThrow(problem);
  });

  it('a log that was cut short is checked as far as it is whole', () => {
    const text = readFileSync(unfenced, 'utf8');
    expect(checkLog(fileWith(text.slice(0, -5)), 'sc')).toMatchObject({ complete: false, violations: 1 });
    expect(checkLog(fileWith(text.slice(0, -50)), 'sc')).toMatchObject({ complete: false, epochs: 0 });
  });

  it('saving leaves alone a file that is no log', async () => {
    const path = fileWith('notes');
    await expect(twoThreads('nop', 'nop', [`post-silicon:save=${path}`])).rejects.toThrow(
      'it holds something else',
    );
    expect(readFileSync(path, 'utf8')).toBe('notes');
  });
});
