/** `npm run build:guests`: rebuilds guests/bin, or with `--check` verifies that it equals a rebuild. */
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { compile } from './compile.js';
import { BIN, findProgram, PROGRAMS } from './programs.js';

function differences(programs, rebuilt) {
  const outdated = programs.flatMap(({ name }) => {
    if (!existsSync(join(BIN, name))) return [`guests/bin/${name} is missing`];
    const same = readFileSync(join(BIN, name)).equals(readFileSync(join(rebuilt, name)));
    return same ? [] : [`guests/bin/${name} differs from a rebuild`];
  });
  const orphans = readdirSync(BIN).filter((file) => !PROGRAMS.some(({ name }) => name === file));
  return [...outdated, ...orphans.map((file) => `guests/bin/${file} has no source`)];
}

async function check(programs) {
  const rebuilt = mkdtempSync(join(tmpdir(), 'drem-guests-'));
  try {
    await compile(programs, rebuilt);
    const problems = differences(programs, rebuilt);
    if (problems.length > 0) throw new Error([...problems, 'see "Rebuilding" in docs/guests.md'].join('\n'));
  } finally {
    rmSync(rebuilt, { recursive: true });
  }
}

try {
  const { values, positionals } = parseArgs({
    options: { check: { type: 'boolean' } },
    allowPositionals: true,
  });
  const programs = positionals.length > 0 ? positionals.map(findProgram) : PROGRAMS;
  await (values.check ? check(programs) : compile(programs, BIN));
  console.log(`${values.check ? 'Up to date' : 'Built'}: ${programs.map(({ name }) => name).join(', ')}`);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
