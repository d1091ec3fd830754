/** The programs in examples/, which import the built package by its name. */
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { packageFile } from '../../src/common/package-files.js';

const PRINTS: Record<string, RegExp> = {
  'run-a-program.js': /^unordered: diverged in \w+\n[^]*^drem: exited after [1-9]\d* dependencies$/m,
  'write-a-probe.js':
    /^thread 3 starts[^]*^the run is finished\n(line 0x\w+ was invalidated \d+ times\n){3}/m,
  'write-a-monitor.js':
    /^flagged: thread \d overwrites what thread \d wrote, in \w+, \d{2,} times\n\{ words: [1-9]\d* \}/,
  'define-a-scenario.js': /^single: the attack succeeded\ndrem: the attack was stopped\n.+/,
};

it.each(readdirSync(packageFile('examples')))('%s prints what it promises', (name) => {
  const output = execFileSync(process.execPath, [packageFile('examples', name)], { encoding: 'utf8' });
  expect(output).toMatch(PRINTS[name] ?? 'an entry in PRINTS');
});
