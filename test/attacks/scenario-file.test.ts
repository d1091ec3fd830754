/** Scenario files as users write them, mistakes included. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { prepareAttack } from '../../src/attacks/attack.js';
import { Transcript } from '../../src/attacks/transcript.js';
import { bundledGuest } from '../../src/common/package-files.js';
import { DremError, readScenario, runAttack } from '../../src/index.js';
import { scratchFolder } from '../support/guest.js';
import { SMALL } from './support.js';

const folder = scratchFolder();
const MINIMAL = { version: 1, program: bundledGuest('greeter'), input: [], goal: { exitCode: 42 } };

function read(changes: object) {
  writeFileSync(join(folder, 'mine.json'), JSON.stringify({ ...MINIMAL, ...changes }));
  return readScenario(join(folder, 'mine.json'));
}

it('takes its name from the file, finds its program beside it and expects to be stopped', () => {
  expect(read({ program: 'victim' })).toMatchObject({
    name: 'mine',
    program: join(folder, 'victim'),
    expected: { page: 'stopped', fine: 'stopped' },
  });
});

it('sends its pieces in order, with numbers little-endian', async () => {
  const input = [
    { text: 'é', repeat: 2 },
    { hex: '00 ff' },
    { counted: [{ fill: '5 - 2' }, { value: '0x1200 + 0x34', bytes: 2 }] },
    { value: -2, bytes: 3 },
    { assembly: ['ecall'] },
  ];
  const { options } = await prepareAttack(read({ input }));
  expect((options.stdin as Buffer).toString('hex')).toBe(
    'c3a9c3a9' + '00ff' + '054141413412' + 'feffff' + '73000000',
  );
});

it('takes an exit status for a goal', async () => {
  const scenario = read({ input: [{ fill: 'sp@greet - 8 - a1@read' }, { value: 'secret' }] });
  expect((await runAttack(scenario, { ...SMALL, mode: 'single' })).verdict).toBe('succeeded');
});

it('sees a marker or a leak that arrives in several writes', async () => {
  const transcript = new Transcript('MARKER');
  const leak = transcript.numberAfter('at ');
  for (const part of ['MAR', 'K', 'ER at 0', 'x12', '34\n']) {
    transcript.add(Buffer.from(part));
    await new Promise(setImmediate);
  }
  expect([transcript.goalSeen, await leak]).toEqual([true, 0x1234n]);
});

describe('a mistake is named, with its place', () => {
  it.each([
    [{ version: 2, novelty: true }, 'at version: this drem reads files with "version": 1'],
    [{ program: undefined }, 'at program: it is missing'],
    [{ goal: undefined, gaol: {} }, 'there is no field "gaol" (did you mean "goal"?)'],
    [{ goal: {} }, 'at goal: it needs "output" or "exitCode"'],
    [{ expected: 'blocked' }, 'at expected: expected one of succeeded, stopped'],
    [{ input: [{ address: 'secret' }] }, 'at input[0]: a piece needs one of the fields text, hex'],
    [{ input: [{ text: '' }, { hex: 'abc' }] }, 'at input[1].hex: expected pairs of hexadecimal digits'],
    [{ input: [{ counted: [{ value: 1, bytes: 9 }] }] }, 'at input[0].counted[0].bytes: too big'],
    [{ input: [{ value: 'secret * 2' }] }, 'at input[0].value: "secret * 2" is not a number'],
    [{ input: [{ value: 'rsp@greet' }] }, '"rsp" is not a register'],
    [{ input: [{ value: 2 ** 60 }] }, 'at input[0].value'],
    [{ input: [{ value: '$leak' }] }, '$leak needs a "leakAfter" piece before it'],
    [{ input: [{ value: 0, guessBits: 13 }] }, 'at most 12 bits'],
    [{ input: [{ assembly: ['mov eax, 1'] }] }, 'at input[0].assembly'],
    [{ '\x1b[2J': 1 }, 'no field "\\x1b[2J"'],
  ])('%j', (changes, message) => {
    expect(() => read(changes)).toThrow(DremError);
    expect(() => read(changes)).toThrow(message);
  });

  it.each([
    [[{ value: 'secert' }], 'has no symbol "secert". Did you mean secret?'],
    [[{ value: 'sp@secret' }], 'the victim never calls secret'],
    [[{ fill: '0 - 1' }], 'would have -1 bytes'],
    [[{ fill: 'secret' }], 'up to 16 MiB'],
    [[{ counted: [{ fill: 256 }] }], 'has 256 bytes'],
    [[{ leakAfter: 'never printed' }], 'is waiting for input, and has not printed "never printed"'],
  ])('%j, once it runs', async (input, message) => {
    await expect(runAttack(read({ input }), SMALL)).rejects.toThrow(message);
  });
});
