import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { writeWholeFile, writeWholeFiles } from '../../src/common/whole-file.js';
import { scratchFolder } from '../support/guest.js';

const folder = scratchFolder();
const at = (name: string) => join(folder, name);

it('a file that replaces a private one is private', () => {
  fs.writeFileSync(at('private'), 'earlier', { mode: 0o600 });
  writeWholeFile(at('private'), 'later');
  expect([fs.readFileSync(at('private'), 'utf8'), fs.statSync(at('private')).mode & 0o777]).toEqual([
    'later',
    0o600,
  ]);
});

it('a link stays a link, whether or not its target exists', () => {
  fs.symlinkSync('target', at('link'));
  for (const text of ['first', 'second']) {
    writeWholeFile(at('link'), text);
    expect([fs.readlinkSync(at('link')), fs.readFileSync(at('target'), 'utf8')]).toEqual(['target', text]);
  }
});

it('no file of a set is replaced if one cannot be written, and no draft is left', () => {
  fs.mkdirSync(at('set'));
  fs.writeFileSync(at('set/one'), 'earlier');
  expect(() =>
    writeWholeFiles([
      [at('set/one'), 'later'],
      [at('set/missing/two'), 'later'],
    ]),
  ).toThrow('ENOENT');
  expect([fs.readdirSync(at('set')), fs.readFileSync(at('set/one'), 'utf8')]).toEqual([['one'], 'earlier']);
});
