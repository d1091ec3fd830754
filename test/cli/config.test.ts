/** Configuration files as people save them, and `drem config`. */
import { describe, expect, it } from 'vitest';
import { HELLO, expectRefusal, workspace } from './support.js';

const { write, drem, readReport } = workspace();
const CLEAN = '{\n  "l1d": { "sizeBytes": 32768 },\n  "frequencyGHz": 2.5\n}\n';
const utf16 = (text: string) => Buffer.from(text, 'utf16le');

describe('a configuration file', () => {
  it.each([
    ['with a byte-order mark and CRLF', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
    ['in UTF-16', utf16(`\ufeff${CLEAN}`)],
    ['in big-endian UTF-16 without a mark', utf16(CLEAN).swap16()],
    ['with comments and a trailing comma', `// größer\n${CLEAN.replace('2.5', '/* GHz */ 2.5,')}`],
  ])('reads like a clean one %s', (_, contents) => {
    const { stdout } = drem(['config', '--config', write('saved.json', contents)]);
    expect(JSON.parse(stdout)).toMatchObject({ l1d: { sizeBytes: 32768, ways: 4 }, frequencyGHz: 2.5 });
  });

  it.each([
    ['{ "l1d": { "sizBytes": 1 } }', /no key "l1d\.sizBytes"\. Did you mean l1d\.sizeBytes\?/],
    ['{ "mFifo.entries": 15 }', /mFifo\.entries cannot be 15\. It must be a whole number from 16/],
    ['{ "l1d.ways": 3 }', /cannot be 16384 with 3 ways.*try 12288/],
    ['{ "version": "1" }', /It must be 1, without quotes/],
    ['{ "version": 2 }', /format version 2.*Upgrade drem/],
    ['{\n  ways: 4 }', /not valid JSON.*line 2, column 3, where it has ways/],
    ['{ "frequencyGHz": "2.5" }', /cannot be "2\.5".*without quotes/],
    ['', /is empty/],
  ])('is refused if it holds %j', (contents, message) => {
    expectRefusal(drem(['run', '--config', write('bad.json', contents), HELLO]), message);
  });
});

describe('drem config', () => {
  it('prints what --config reads back, and a run uses it beneath --set', () => {
    const printed = drem(['config', '--set', 'bloom.bits=0x100', '--set', 'quantumCycles=2_000']).stdout;
    expect(JSON.parse(printed)).toMatchObject({ bloom: { bits: 256 }, quantumCycles: 2000 });
    expect(drem(['config', '--config', write('printed.json', printed)]).stdout).toBe(printed);

    drem(['run', '--set', 'quantumCycles=7', '--config', 'printed.json', '--report', 'report.json', HELLO]);
    expect(readReport('report.json').config).toEqual({ ...JSON.parse(printed), quantumCycles: 7 });
  });
});
