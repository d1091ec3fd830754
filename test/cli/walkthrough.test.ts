/** The files and commands of docs/protecting.md, taken from the page itself. */
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { packageFile } from '../../src/common/package-files.js';
import { CLI, scratchFolder } from '../support/guest.js';
import { GCC, describeWith } from '../support/tools.js';

describeWith([GCC, 'gdb-multiarch'], 'the walk through protecting a program', () => {
  const cwd = scratchFolder();

  it('goes as the page says', () => {
    const page = readFileSync(packageFile('docs/protecting.md'), 'utf8');
    const blocks = [...page.matchAll(/^```(\w*)\n([^]*?)^```/gm)];
    const inLanguage = (wanted: string) =>
      blocks.filter(([, language]) => language === wanted).map(([, , text]) => text);
    writeFileSync(join(cwd, 'greet.c'), inLanguage('c')[0]);
    writeFileSync(join(cwd, 'overflow.json'), inLanguage('json')[0]);

    const results = inLanguage('sh').map((commands) => {
      const script = `drem() { "${process.execPath}" "${CLI}" "$@"; }; exec 2>&1\n${commands}`;
      return spawnSync('sh', ['-c', script], { cwd, encoding: 'utf8' });
    });
    expect(results.map(({ status }) => status)).toEqual([0, 0, 0, 121, 139, 0, 139]);
    const plain = (text: string) => text.replace(/0x[\da-f]+/g, '').trim();
    const printed = plain(results.map(({ stdout }) => stdout).join(''));
    const promised = ['Hello, Ada', 'ADMIN SHELL', ...inLanguage('').join('').split('\n').map(plain)];
    expect(promised.filter((line) => !printed.includes(line))).toEqual([]);
  });
});
