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
  expect(read({ program: 'victim', title: '' })).toMatchObject({
    name: 'mine',
    title: 'mine',
    program: join(folder, 'victim'),
    expected: { page: 'stopped', fine: 'stopped' },
  });
});

it('takes a whole number for an argument', () => {
  expect(read({ args: ['-n', 4] }).args).toEqual(['-n', '4']);
});

it('sends its pieces in order, with numbers little-endian', async () => {
  const input = [
    { text: 'é', repeat: 2 },
    { hex: '00 ff' },
    { counted: [{ fill: '6 - 2 – 1' }, { value: '0x1200 + 0x34', bytes: 2 }] },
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

it('looks past a prefix that has no number after it', async () => {
  const transcript = new Transcript('é');
  transcript.add(Buffer.from('Look at this: é is at 0x1234\n'));
  expect([transcript.goalSeen, await transcript.numberAfter('at ')]).toEqual([true, 0x1234n]);
});

it('keeps the first MiB of the output, and sees a goal beyond it', () => {
  const transcript = new Transcript('MARKER');
  for (let line = 0; line < 2000; line++) transcript.add(Buffer.alloc(1000, 'x'));
  transcript.add(Buffer.from('MARKER'));
  expect([transcript.goalSeen, transcript.text.length]).toEqual([true, 2 ** 20]);
});

describe('a mistake is named, with its place', () => {
  it.each([
    [{ version: 2, novelty: true }, 'is in format version 2, and this drem reads up to version 1'],
    [{ version: '1' }, 'version cannot be "1": it must be 1'],
    [{ program: undefined }, 'program is missing'],
    [{ goal: undefined, gaol: {} }, 'cannot have the key "gaol". Did you mean goal?'],
    [{ goal: {} }, 'goal cannot be {}: it needs "output" or "exitCode"'],
    [{ args: ['a\0b'] }, 'args[0] cannot be "a\\u0000b": it holds a NUL character'],
    [{ expected: 'blocked' }, 'expected cannot be "blocked": it must be one of succeeded, stopped'],
    [
      { input: [{ address: 1 }] },
      'input[0] cannot be {"address":1}: a piece needs one of the keys text, hex',
    ],
    [
      { input: [{ text: '' }, { hex: 'abc' }] },
      'input[1].hex cannot be "abc": it must be pairs of hexadecimal',
    ],
    [{ input: [{ text: '', repaet: 2 }] }, 'input[0] cannot have the key "repaet". Did you mean repeat?'],
    [
      { input: [{ counted: [{ value: 1, bytes: 9 }] }] },
      'input[0].counted[0].bytes cannot be 9: it must be at most 8',
    ],
    [
      { input: [{ value: 'secret * 2' }] },
      'input[0].value cannot be "secret * 2": "secret * 2" is not a number',
    ],
    [{ input: [{ value: 'rsp@greet' }] }, '"rsp" is not a register'],
    [{ input: [{ value: 2 ** 60 }] }, 'input[0].value cannot be'],
    [{ input: [{ value: '$leak' }] }, '$leak needs a "leakAfter" piece before it'],
    [{ input: [{ value: 0, guessBits: 13 }] }, 'at most 12 bits'],
    [{ input: [{ assembly: ['mov eax, 1'] }] }, 'input[0].assembly cannot be'],
    [{ '\u009b2J': 1 }, 'the key "\\x9b2J"'],
    [{ input: [{ value: '\u009b2J' }] }, ': "\\x9b2J" is not a number'],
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
